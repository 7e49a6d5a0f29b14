import { now } from "../../internal/clock.ts";
import { BreakerOpenError } from "../../core/errors.ts";
import type { BreakerState } from "../../core/events.ts";
import type { History } from "../../internal/expiring_map.ts";
import { ENTER, LEAVE, RENEW, VACATE } from "./scripts.ts";
import type { Link } from "../script_runner.ts";
import { uniqueId } from "../names.ts";
import { keepRenewing, wholeMs } from "../timing.ts";

/** What all the circuits of one shared breaker have in common. */
export interface SharedCircuitConfig {
  readonly link: Link;
  readonly failureRate: number;
  readonly minCalls: number;
  readonly window: number;
  readonly cooldown: number;
  readonly probes: number;
  /** For how many ms an unused circuit is kept. */
  readonly retention: number;
}

/** The proof that a call was admitted. */
export interface Admission {
  readonly id: string;
  readonly ticket: string;
  /** A probe has one until its place is given up. */
  stopRenewing: (() => void) | undefined;
}

/** This process's dealings with Redis over one key of a breaker, and the state in which it last saw that key. */
export class SharedCircuit implements History {
  /** The calls that are using it. */
  users = 0;
  #config: SharedCircuitConfig;
  #key: unknown;
  #redisKeys: string[];
  #seen: BreakerState = "closed";
  /** The state that `onEvent` heard of last. In an outage that may be the local breaker's. */
  #reported: BreakerState = "closed";
  #seenAt = 0;
  #openUntil = 0;

  constructor(config: SharedCircuitConfig, key: unknown, redisKeys: string[]) {
    this.#config = config;
    this.#key = key;
    this.#redisKeys = redisKeys;
  }

  get state(): BreakerState {
    return this.#seen === "open" && now() >= this.#openUntil ? "half-open" : this.#seen;
  }

  keptUntil(): number {
    if (this.users) return Infinity;
    return this.#seen === "closed" && this.#reported === "closed" ? 0 : this.#seenAt + this.#config.retention;
  }

  /** Admits a call, which must then {@linkcode leave}. It rejects with `BreakerOpenError` or `StoreError`. */
  async enter(): Promise<Admission> {
    const { link, retention, cooldown, probes } = this.#config;
    const keys = this.#redisKeys;
    const id = uniqueId();
    const common = [wholeMs(retention), id];
    const lease = wholeMs(link.store.lease);
    const args = [...common, wholeMs(cooldown), String(probes), lease];
    const reply = await link.run(ENTER, keys, args, () => link.post(VACATE, keys, [id]));
    const [state, wait, ticket] = (reply as unknown[]).map(String);
    this.see(state as BreakerState, Number(wait));
    if (!ticket) throw this.#refuse(Number(wait));
    const renew = () => link.run(RENEW, keys, [...common, lease]);
    return { id, ticket, stopRenewing: state === "closed" ? undefined : keepRenewing(renew, link.renewal) };
  }

  /** Throws if the circuit was last seen open and has yet to cool down. An outage of Redis does not close it. */
  checkLastSeen(): void {
    const left = this.#openUntil - now();
    if (left > 0) throw this.#refuse(left);
  }

  /** Gives up a probe's place while its work may still be running. */
  vacate(admission: Admission): void {
    if (!admission.stopRenewing) return;
    admission.stopRenewing();
    admission.stopRenewing = undefined;
    this.#config.link.post(VACATE, this.#redisKeys, [admission.id]);
  }

  /** Ends an admitted call. `failed` is `undefined` for one that says nothing about the backend. It never rejects. */
  async leave(admission: Admission, failed: boolean | undefined): Promise<void> {
    if (failed === undefined) return this.vacate(admission);
    const { link, retention, cooldown, probes, window, minCalls, failureRate } = this.#config;
    const { id, ticket } = admission;
    const args = [wholeMs(retention), id, wholeMs(cooldown), probes, ticket, +failed, window, minCalls, failureRate];
    admission.stopRenewing?.();
    try {
      const [state, wait] = await link.run(LEAVE, this.#redisKeys, args.map(String)) as unknown[];
      this.see(String(state) as BreakerState, Number(wait));
    } catch {
      this.vacate(admission);
    }
  }

  /** Notes the state that Redis gave, with the ms for which it lasts if it is "open". */
  see(state: BreakerState, wait: number): void {
    this.#seen = state;
    this.#openUntil = state === "open" ? now() + wait : 0;
    this.report(state);
  }

  /** Tells `onEvent` of `state`, unless that is what it heard last. */
  report(state: BreakerState): void {
    const changed = state !== this.#reported;
    this.#reported = state;
    this.#seenAt = now();
    if (changed) this.#config.link.emit?.({ type: "breaker", key: this.#key, state });
  }

  #refuse(retryAfter: number): BreakerOpenError {
    const error = new BreakerOpenError(retryAfter);
    this.#config.link.emit?.({ type: "refused", key: this.#key, error });
    return error;
  }
}
