/** The adaptive limit's experiment: run fewer calls for a moment, to see how fast the backend is with no queue. */

import { LatencySample } from "./latency.ts";

/** A probe lasts at least this many round trips. The first goes by while the backend's queue drains. */
export const ROUND_TRIPS = 2;

/** It lasts at most this many, by their latest length. The length that it was planned with may have been a fluke. */
export const MOST_ROUND_TRIPS = 8;

/** A probe starts at least this many attempts, however low the limit: fewer would say nothing. */
export const LEAST_ATTEMPTS = 6;

/** A probe waits this many round trips for its slowest attempts. Some may never end. */
export const PATIENCE = 9;

/** A scheduled probe lasts at least this many ms, so that those of hosts whose clocks differ a little still overlap. */
export const SHORTEST_SLOT = 32;

/** Every client probes in one slot out of this many, which costs about 2% of the throughput. */
export const ROUTINE_INTERVAL = 16;

/** A client that doubts its baseline also probes in one slot out of this many. */
export const EXTRA_INTERVAL = 4;

/** What a probe may do to the baseline. It may always lower it. */
export type Purpose =
  /** Replace the rough one from the start. */
  | "replace"
  /** Raise it too, since any other clients are probing at the same time. */
  | "revise"
  /** No more: while other clients carry on, high latency may be their queue. */
  | "lower";

export interface ProbePlan {
  readonly purpose: Purpose;
  /** The limit while it lasts. */
  readonly limit: number;
  readonly startsAt: number;
  readonly endsAt: number;
  /** The limit, and the log latency at that limit, that it is to be compared with. */
  readonly before: { readonly limit: number; readonly latency: number };
}

/** When a probe ends that starts at `time`, outside the schedule. */
export function probeEnd(time: number, roundTrip: number): number {
  return time + ROUND_TRIPS * roundTrip;
}

/**
 * The probe that the schedule has for `time`, if any. One client out of ten cannot drain a queue, so all must probe
 * together. They do so with no messages, by cutting the wall clock into slots of a power of two ms: clients of one
 * backend see about the same latency, and where their slots differ, the longer schedule is a part of the shorter.
 */
export function scheduledProbe(
  time: number,
  roundTrip: number,
  isInDoubt: boolean,
): Pick<ProbePlan, "purpose" | "endsAt"> | undefined {
  const length = Math.max(SHORTEST_SLOT, 2 ** Math.ceil(Math.log2(ROUND_TRIPS * roundTrip)));
  const slot = Math.floor(time / length);
  if (slot % (isInDoubt ? EXTRA_INTERVAL : ROUTINE_INTERVAL) !== 0) return undefined;
  return { purpose: slot % ROUTINE_INTERVAL === 0 ? "revise" : "lower", endsAt: (slot + 1) * length };
}

/** Holds the limit down, and then waits for the attempts that started meanwhile: the first to end are the fastest. */
export class Probe {
  readonly plan: ProbePlan;
  readonly sample: LatencySample = new LatencySample();
  isHolding = true;
  #started = 0;
  #ended = 0;
  #givesUpAt = Infinity;

  constructor(plan: ProbePlan) {
    this.plan = plan;
  }

  noteStart(): void {
    this.#started++;
  }

  noteEnd(): void {
    this.#ended++;
  }

  /** Moves on to `time`, and returns whether the probe is over. */
  advance(time: number, roundTrip: number): boolean {
    if (this.isHolding) {
      const { startsAt, endsAt } = this.plan;
      const latestEnd = startsAt + Math.max(SHORTEST_SLOT, MOST_ROUND_TRIPS * roundTrip);
      if (time < Math.min(endsAt, latestEnd) || this.#started < LEAST_ATTEMPTS) return false;
      this.isHolding = false;
      this.#givesUpAt = time + PATIENCE * roundTrip;
    }
    return this.#ended === this.#started || time >= this.#givesUpAt;
  }
}
