import type { Call } from "../../core/call.ts";
import type { BreakerState } from "../../core/events.ts";
import type { Verdict } from "../../core/verdict.ts";
import { refuseAsOpen } from "../../guards/breaker/circuit.ts";
import type { BreakerSettings } from "../../guards/breaker/options.ts";
import type { Expiring } from "../../internal/expiring_map.ts";
import { follow } from "../../internal/host.ts";
import type { Cancel } from "../../internal/timers.ts";
import { uniqueId } from "../names.ts";
import type { ScriptRunner } from "../connection/script_runner.ts";
import { keepRenewing, wholeMs } from "../timing.ts";
import { ENTER, LEAVE, LOOK, RENEW, VACATE } from "./scripts.ts";

/** What all the circuits of one shared breaker have in common. */
export interface SharedCircuitConfig extends BreakerSettings {
  readonly runner: ScriptRunner;
  /** For how many ms an unused circuit is kept. */
  readonly retention: number;
  readonly stackName: string | undefined;
}

/** The proof that a call was admitted. */
export interface SharedPermit {
  readonly id: string;
  /** Names the state that admitted it, so that Redis can ignore a result from an earlier state. */
  readonly ticket: string;
  readonly isProbe: boolean;
  /** A probe has one until its place is given up. */
  stopRenewing: Cancel | undefined;
}

/** One key of a shared breaker: its commands to Redis, and the state in which this process last saw it. */
export class SharedCircuit implements Expiring {
  /** The calls that are using it. */
  users = 0;
  /** Hears each time that Redis says it is open, with the ms for which it is. */
  onOpen: ((wait: number) => void) | undefined;
  readonly #config: SharedCircuitConfig;
  readonly #key: unknown;
  readonly #redisKeys: string[];
  #seen: BreakerState = "closed";
  /** The state that `onEvent` heard of last. In an outage that may be the local breaker's. */
  #reported: BreakerState = "closed";
  #seenAt = 0;
  #openUntil = 0;
  /** The look at its state that is on its way. */
  #looking: Promise<void> | undefined;

  constructor(config: SharedCircuitConfig, key: unknown, redisKeys: string[]) {
    this.#config = config;
    this.#key = key;
    this.#redisKeys = redisKeys;
  }

  get state(): BreakerState {
    return this.#seen === "open" && this.#now() >= this.#openUntil ? "half-open" : this.#seen;
  }

  expiresAt(): number {
    if (this.users > 0) return Infinity;
    return this.#seen === "closed" && this.#reported === "closed" ? 0 : this.#seenAt + this.#config.retention;
  }

  /**
   * Admits a call, which must then {@linkcode leave}. It rejects with `BreakerOpenError` or `StoreError`. Unless
   * `mayProbe`, it gives no permit to a call that would be a probe.
   */
  async enter(call: Call, mayProbe: boolean): Promise<SharedPermit | undefined> {
    const { runner, retention, cooldown, probes } = this.#config;
    const keys = this.#redisKeys;
    const id = uniqueId();
    const lease = wholeMs(runner.store.lease);
    const args = [wholeMs(retention), mayProbe ? id : "", wholeMs(cooldown), String(probes), lease];
    const reply = await runner.run(ENTER, keys, args, () => runner.runInBackground(VACATE, keys, [id]));
    const [state, wait, ticket] = (reply as unknown[]).map(String);
    this.noteState(state as BreakerState, Number(wait), call);
    if (Number(wait) > 0) throw refuseAsOpen(runner.emit, this.#key, Number(wait), call);
    if (!ticket) return undefined;
    const renew = () => runner.run(RENEW, keys, [wholeMs(retention), id, lease]);
    const isProbe = state !== "closed";
    return {
      id,
      ticket,
      isProbe,
      stopRenewing: isProbe ? keepRenewing(renew, runner.store.renewalInterval) : undefined,
    };
  }

  /** Asks Redis for the state, and takes no probe's place. It rejects with `StoreError`. */
  async look(): Promise<void> {
    const [state, wait] = await this.#config.runner.run(LOOK, this.#redisKeys, []) as unknown[];
    // A circuit whose cooldown is over stays open in Redis until a call enters it.
    if (Number(wait) > 0 || String(state) !== "open") this.noteState(String(state) as BreakerState, Number(wait));
  }

  /** As {@linkcode look}, in the background. The calls that come while one is on its way share it. */
  refresh(): void {
    const onEnd = () => this.#looking = undefined;
    this.#looking ??= follow(this.look(), onEnd, onEnd);
  }

  /** Throws if the circuit was last seen open and has yet to cool down. An outage of Redis does not close it. */
  checkLastSeen(call: Call): void {
    const left = this.#openUntil - this.#now();
    if (left > 0) throw refuseAsOpen(this.#config.runner.emit, this.#key, left, call);
  }

  /** Gives up a probe's place while its work may still be running. */
  vacate(permit: SharedPermit): void {
    if (!permit.stopRenewing) return;
    permit.stopRenewing();
    permit.stopRenewing = undefined;
    this.#config.runner.runInBackground(VACATE, this.#redisKeys, [permit.id]);
  }

  /** Ends an admitted call. It never rejects. */
  async leave(permit: SharedPermit, verdict: Verdict, call: Call): Promise<void> {
    if (verdict === "unknown") return this.vacate(permit);
    const { runner, retention, cooldown, probes, window, minCalls, failureRate } = this.#config;
    const { id, ticket } = permit;
    const failed = verdict === "failure" ? 1 : 0;
    const args = [wholeMs(retention), id, wholeMs(cooldown), probes, ticket, failed, window, minCalls, failureRate];
    permit.stopRenewing?.();
    try {
      const [state, wait] = await runner.run(LEAVE, this.#redisKeys, args.map(String)) as unknown[];
      this.noteState(String(state) as BreakerState, Number(wait), call);
    } catch {
      this.vacate(permit);
    }
  }

  /** Notes the state that Redis gave, with the ms for which it lasts if it is "open". `call` is the one that asked. */
  noteState(state: BreakerState, wait: number, call?: Call): void {
    this.#seen = state;
    this.#openUntil = state === "open" ? this.#now() + wait : 0;
    this.report(state, call);
    if (state === "open" && wait > 0) this.onOpen?.(wait);
  }

  /** Tells `onEvent` of `state`, unless that is what it heard last. */
  report(state: BreakerState, call?: Call): void {
    const changed = state !== this.#reported;
    this.#reported = state;
    this.#seenAt = this.#now();
    const { runner, stackName } = this.#config;
    if (changed) {
      runner.emit?.({ type: "breaker", key: this.#key, state }, { name: stackName, observer: call?.observer });
    }
  }

  #now(): number {
    return this.#config.runner.clock.now();
  }
}
