/** A backend that refuses calls beyond its quota, as an HTTP API would. */

import type { Random } from "../virtual_time.ts";
import { createQuota, type Quota } from "./quota.ts";
import type { Hint, Scenario } from "./scenarios.ts";

/** The longest mean time, in ms, of a trip to the backend and back, which is all that a refusal takes. */
const LONGEST_TRIP = 150;

/** The wait, in ms, that a stray refusal names if the backend names any. */
export const STRAY_WAIT = 1000;

/** From half to one and a half times `mean`, in whole ms. */
export function jittered(mean: number, random: Random): number {
  return Math.round(mean * (0.5 + random()));
}

function headersFor(hint: Hint, wait: number): Record<string, string> {
  if (hint === "none") return {};
  return hint === "ms" ? { "retry-after-ms": `${wait}` } : { "retry-after": `${Math.ceil(wait / 1000)}` };
}

export class Backend {
  /** Set it to have the next call refused, whatever the quota says. */
  refusesNext = false;
  readonly #scenario: Scenario;
  readonly #quota: Quota;
  readonly #random: Random;
  /** Taken now, so that the backend is on time even if the library's timers are then made late. */
  readonly #setTimeout = setTimeout.bind(globalThis);

  constructor(scenario: Scenario, phase: number, random: Random) {
    this.#scenario = scenario;
    this.#quota = createQuota(scenario.quota, phase);
    this.#random = random;
  }

  /** The quota is checked when the call arrives, so calls that left evenly spaced do not arrive so. */
  call(): Promise<void> {
    const { latency, hint } = this.#scenario;
    const oneWay = Math.min(latency / 4, LONGEST_TRIP) / 2;
    const wayThere = jittered(oneWay, this.#random);
    return new Promise((resolve, reject) => {
      this.#setTimeout(() => {
        const wait = this.#admit(Date.now());
        if (wait === 0) {
          this.#setTimeout(resolve, jittered(latency, this.#random) - wayThere);
        } else {
          const refusal = { status: 429, headers: headersFor(hint, wait) };
          this.#setTimeout(() => reject(refusal), jittered(oneWay, this.#random));
        }
      }, wayThere);
    });
  }

  /** Returns 0 if it takes the call, or else the ms to wait. */
  #admit(time: number): number {
    const { strayShare = 0, countsRefusals } = this.#scenario;
    const wait = this.#quota.waitAt(time);
    if (wait === 0 && (this.refusesNext || this.#random() < strayShare)) {
      this.refusesNext = false;
      return STRAY_WAIT;
    }
    if (wait === 0 || countsRefusals) this.#quota.take(time);
    return wait === 0 ? 0 : this.#quota.waitAt(time);
  }
}
