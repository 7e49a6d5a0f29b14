import { type Call, named } from "../../core/call.ts";
import type { CancelSignal } from "../../core/cancel_signal.ts";
import { BreakerOpenError, breakerOpenMessage } from "../../core/errors.ts";
import type { BreakerState, Emit } from "../../core/events.ts";
import type { Clock } from "../../internal/clock.ts";
import type { Expiring } from "../../internal/expiring_map.ts";
import { RollingCounter } from "../../internal/rolling_counter.ts";
import type { Verdict } from "./verdict.ts";

/** What all the circuits of one breaker have in common. */
export interface CircuitConfig {
  readonly clock: Clock;
  readonly window: number;
  readonly cooldown: number;
  readonly probes: number;
  /** Whether these results within the window open a closed circuit. */
  shouldOpen(calls: number, failures: number): boolean;
  readonly emit: Emit;
  /** The name of the stack or policy that owns the breaker, for the events that are about no single call. */
  readonly name?: string | undefined;
}

/** The proof that a call was admitted. */
export interface CircuitPermit {
  readonly circuit: Circuit;
  /** The state that admitted it. Each change makes a new object, so a result from an earlier state can be ignored. */
  readonly state: State;
  readonly signal: CancelSignal | undefined;
  /** A probe holds its place until it ends, its signal aborts or this time comes. It is 0 for other calls. */
  readonly holdsPlaceUntil: number;
}

type State =
  | { readonly name: "closed"; readonly calls: RollingCounter; readonly failures: RollingCounter }
  | { readonly name: "open"; readonly until: number }
  | { readonly name: "half-open"; readonly probes: Set<CircuitPermit>; succeeded: number };

/** The window is counted in this many steps, so that its memory grows with neither its length nor the traffic. */
const BUCKETS = 100;

function closedState(window: number): State {
  return { name: "closed", calls: new RollingCounter(window, window / BUCKETS), failures: new RollingCounter(window) };
}

/** Reports that a breaker turns `call` away, and returns the error for it. */
export function refuseAsOpen(emit: Emit, key: unknown, retryAfter: number, call?: Call): BreakerOpenError {
  const error = new BreakerOpenError(retryAfter, named(call?.name, breakerOpenMessage(retryAfter)), call?.lastFailure);
  emit?.({ type: "refused", key, error }, call?.name);
  return error;
}

/** The state machine of a breaker, for one key. It has no timer: time is read when a call comes or ends. */
export class Circuit implements Expiring {
  readonly #config: CircuitConfig;
  readonly #key: unknown;
  #state: State;
  #running = 0;
  #usedAt = 0;

  constructor(config: CircuitConfig, key?: unknown) {
    this.#config = config;
    this.#key = key;
    this.#state = closedState(config.window);
  }

  /** The state that the next call would meet. */
  get state(): BreakerState {
    const state = this.#state;
    return state.name === "open" && this.#config.clock.now() >= state.until ? "half-open" : state.name;
  }

  expiresAt(): number {
    if (this.#running > 0) return Infinity;
    const { window, cooldown } = this.#config;
    return this.#usedAt + window + (this.#state.name === "closed" ? 0 : cooldown);
  }

  /** Whoever heard that the circuit had opened must hear that its key starts afresh. */
  onExpired(): void {
    if (this.#state.name !== "closed") this.reset();
  }

  /** Throws `BreakerOpenError` if a call could not start now. It takes no probe's place. */
  check(call?: Call): void {
    if (this.#state.name === "closed") return;
    const time = this.#config.clock.now();
    this.#usedAt = time;
    if (this.#state.name === "open" && time >= this.#state.until) {
      this.#become({ name: "half-open", probes: new Set(), succeeded: 0 });
    }
    const retryAfter = this.#waitForPlace(time);
    if (retryAfter !== undefined) throw this.refuse(retryAfter, call);
  }

  /** Admits a call, which must then {@linkcode leave} once, or throws `BreakerOpenError`. */
  enter(call?: Call): CircuitPermit {
    this.check(call);
    const state = this.#state;
    const isProbe = state.name === "half-open";
    const holdsPlaceUntil = isProbe ? this.#config.clock.now() + this.#config.cooldown : 0;
    const permit = { circuit: this, state, signal: call?.signal, holdsPlaceUntil };
    if (isProbe) state.probes.add(permit);
    this.#running++;
    return permit;
  }

  /** Ends an admitted call. Returns whether that has opened the circuit. */
  leave(permit: CircuitPermit, verdict: Verdict): boolean {
    const time = this.#config.clock.now();
    const state = this.#state;
    this.#usedAt = time;
    this.#running--;
    if (permit.state !== state) return false;
    if (state.name === "half-open") state.probes.delete(permit);
    if (verdict === "unknown") return false;

    const failed = verdict === "failure";
    if (state.name === "closed") {
      const calls = state.calls.add(time, 1);
      // A failure is dated as the bucket of its call, so that the two leave the window together.
      if (failed) state.failures.add(state.calls.newestBucketOpenedAt!, 1);
      if (!this.#config.shouldOpen(calls, state.failures.sumAt(time))) return false;
    } else if (state.name === "half-open" && !failed) {
      state.succeeded++;
      if (state.succeeded >= this.#config.probes) this.#close();
      return false;
    }
    this.#become({ name: "open", until: time + this.#config.cooldown });
    // The event's hook may have reset it.
    return this.#state.name !== "closed";
  }

  /** Closes the circuit and forgets its history. Returns whether there was either to undo. */
  reset(): boolean {
    const state = this.#state;
    const hadHistory = state.name !== "closed" || state.calls.sumAt(this.#config.clock.now()) > 0;
    this.#close();
    return hadHistory;
  }

  /** Reports that the circuit turns `call` away, and returns the error for it. */
  refuse(retryAfter: number, call?: Call): BreakerOpenError {
    return refuseAsOpen(this.#config.emit, this.#key, retryAfter, call);
  }

  /** The most ms until there is a place for a call, or `undefined` if there is one now. */
  #waitForPlace(time: number): number | undefined {
    const state = this.#state;
    if (state.name === "closed") return undefined;
    if (state.name === "open") return state.until - time;

    let soonest = time + this.#config.cooldown;
    for (const probe of state.probes) {
      // A probe that hangs loses its place, but its result still counts: a slow backend can recover too.
      if (probe.holdsPlaceUntil <= time || probe.signal?.aborted) state.probes.delete(probe);
      else soonest = Math.min(soonest, probe.holdsPlaceUntil);
    }
    return state.probes.size + state.succeeded < this.#config.probes ? undefined : soonest - time;
  }

  #close(): void {
    this.#become(closedState(this.#config.window));
  }

  #become(state: State): void {
    const changed = state.name !== this.#state.name;
    this.#state = state;
    if (changed) this.#config.emit?.({ type: "breaker", key: this.#key, state: state.name }, this.#config.name);
  }
}
