import { now } from "../../internal/clock.ts";
import { BreakerOpenError } from "../../core/errors.ts";
import type { BreakerState, Emit } from "../../core/events.ts";
import type { History } from "../../internal/expiring_map.ts";
import type { Scope } from "../../core/cancel_signal.ts";
import { createTally, type Tally } from "../../internal/rolling_counter.ts";
import type { BreakerOptions } from "./breaker.ts";

/** The proof that a call was admitted. A probe holds its place until it ends, `scope` aborts or `until` comes. */
export interface Ticket {
  /** The probes of the state that admitted it. Each state has a set of its own, so a late result can be told. */
  readonly phase: Set<Ticket>;
  readonly scope: Scope | undefined;
  until: number;
}

/** The state machine of a breaker, for one key. It has no timer: time is read when a call comes or ends. */
export interface Circuit extends History {
  state(): BreakerState;
  /** Admits a call, which must then {@linkcode leave} once, or throws `BreakerOpenError`. */
  enter(scope?: Scope): Ticket;
  /** Ends an admitted call. `failed` is `undefined` for one that says nothing about the backend. */
  leave(ticket: Ticket, failed: boolean | undefined): void;
  /** Closes the circuit and forgets its history. Returns whether there was either to undo. */
  reset(): boolean;
}

export function createCircuit(
  { failureRate = 0.5, minCalls = 10, window = 30_000, cooldown = 5_000, probes = 1 }: BreakerOptions,
  emit?: Emit,
  key?: unknown,
  trips = (calls: number, failures: number): boolean => calls >= minCalls && failures / calls >= failureRate,
): Circuit {
  let state: BreakerState = "closed";
  let phase: Set<Ticket>;
  let calls: Tally;
  let failures: Tally;
  /** The probes that have succeeded. */
  let passed: number;
  /** When an open circuit may admit a probe. */
  let reopens: number;
  let running = 0;
  let used = 0;

  const become = (next: BreakerState) => {
    phase = new Set();
    calls = createTally(window);
    failures = createTally(window);
    passed = 0;
    reopens = used + cooldown;
    if (state !== next) {
      state = next;
      emit?.({ type: "breaker", key, state });
    }
  };

  const holdPlace = (ticket: Ticket, time: number) => {
    let until = ticket.until = time + cooldown;
    // A probe that hangs loses its place, but its result still counts: a slow backend can recover too.
    for (const probe of phase) {
      if (probe.until <= time || probe.scope?.aborted) phase.delete(probe);
      else until = Math.min(until, probe.until);
    }
    if (state === "open") until = reopens;
    else if (phase.size + passed < probes) return phase.add(ticket);
    const error = new BreakerOpenError(until - time);
    emit?.({ type: "refused", key, error });
    throw error;
  };

  become(state);
  return {
    state: () => state === "open" && now() >= reopens ? "half-open" : state,
    keptUntil: () => running ? Infinity : used + window + (state === "closed" ? 0 : cooldown),
    enter(scope) {
      const time = state === "closed" ? 0 : used = now();
      // The event's hook may reset the circuit, so the state is read again after it.
      if (state === "open" && time >= reopens) become("half-open");
      const ticket = { phase, scope, until: 0 };
      if (state !== "closed") holdPlace(ticket, time);
      running++;
      return ticket;
    },
    leave(ticket, failed) {
      const time = used = now();
      running--;
      if (ticket.until) phase.delete(ticket);
      if (failed === undefined || ticket.phase !== phase) return;
      if (state === "closed") failed = trips(calls(time, 1), failures(time, +failed));
      else if (!failed && ++passed >= probes) become("closed");
      if (failed) become("open");
    },
    reset() {
      const any = state !== "closed" || calls(now(), 0) > 0;
      become("closed");
      return any;
    },
  };
}
