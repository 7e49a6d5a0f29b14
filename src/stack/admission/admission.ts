import type { GuardName } from "../../core/events.ts";
import { keyed } from "../../core/keys.ts";
import type { Guard, GuardLayer, Layer, Run } from "../../core/layer.ts";
import { fulfilled, type Outcome, rejected, unwrap } from "../../core/outcome.ts";
import { Gate } from "../../core/queue/gate.ts";
import type { ResourceOwner } from "../../core/queue/resource.ts";
import { heedingPacers } from "../../core/throttled.ts";
import { settleWithVerdict } from "../../core/verdict.ts";
import type { Circuit, CircuitPermit } from "../../guards/breaker/circuit.ts";
import { RejectingBreaker } from "../../guards/breaker/rejecting_breaker.ts";
import { follow } from "../../internal/host.ts";
import { KeyMap } from "../../internal/key_map.ts";
import type { Permit } from "./permit.ts";
import { Scheduler } from "./scheduler.ts";

/** A pause holds calls in the queue of the first of these that a stack has. */
const PAUSE_ORDER: readonly GuardName[] = ["limiter", "rateLimiter", "pacer", "breaker"];

/** The gates that watch an attempt hear of its end in this order. The others need to know if it was throttled. */
const WATCH_ORDER: readonly GuardName[] = ["pacer", "limiter", "breaker"];

/** The method of the scheduler to which an attempt is handed. */
export type Handing = "schedule" | "putBack" | "requeue";

function inOrder(gates: readonly Gate[], order: readonly GuardName[]): Gate[] {
  return order.flatMap((name) => gates.filter(({ guard }) => guard === name));
}

/** Whether `guard` has a say in when an attempt starts. */
export function isPartOfAdmission(guard: Guard): boolean {
  return guard instanceof RejectingBreaker || guard instanceof Gate || (!!guard.isShared && guard.guard !== "cacher");
}

/** The one step in which local `guards` decide together. There must be at least one. */
export function admissionOf(guards: readonly GuardLayer[]): Layer {
  if (guards.length === 1) return guards[0]!;
  const breaker = guards.find((guard) => guard instanceof RejectingBreaker);
  const gates = guards.filter((guard) => guard instanceof Gate);
  return new Admission(gates, breaker);
}

/**
 * Takes each attempt through the scheduler and the breaker, if there is one. The breaker is asked twice: as a call
 * arrives, so that an open one refuses before any queue, and as the call starts, which is when it takes a probe's
 * place. A circuit that opens turns away the calls that wait. A breaker that makes calls wait is a gate instead.
 */
export class Admission implements Layer {
  readonly #scheduler: Scheduler;
  readonly #breaker: RejectingBreaker | undefined;
  readonly #watchers: readonly ResourceOwner[];
  /** The calls that wait, by the breaker's key. */
  readonly #waiting = new KeyMap<Set<Permit>>();

  constructor(gates: readonly Gate[], breaker: RejectingBreaker | undefined) {
    for (const gate of inOrder(gates, PAUSE_ORDER).slice(1)) gate.heedsPause = false;
    this.#scheduler = new Scheduler(gates);
    this.#breaker = breaker;
    this.#watchers = inOrder(gates, WATCH_ORDER).filter((gate: ResourceOwner) => gate.watch);
    if (breaker) breaker.onIsolated = (key) => this.#onIsolated(key);
  }

  wrap(bottom: Run, inner?: readonly Guard[]): Run {
    const next = heedingPacers(bottom, inner);
    return keyed(this.#breaker?.options.keyFn, (key, call) => {
      this.#breaker?.circuits.get(key).check(call);
      return this.hand("schedule", key, this.#scheduler.request(call), next);
    });
  }

  /** Hands an attempt to the scheduler, for the first time or again. */
  protected hand(how: Handing, key: unknown, permit: Permit, next: Run): Promise<unknown> {
    const result = this.#scheduler[how](permit, () => this.onTurn(key, permit, next));
    if (this.#breaker && permit.state === "waiting") this.#addWaiting(key, permit);
    return result;
  }

  /** Starts the attempt, or throws why it must not start. `key` is the breaker's. */
  protected onTurn(key: unknown, permit: Permit, next: Run): Promise<unknown> {
    const { call } = permit;
    let circuitPermit: CircuitPermit | undefined;
    if (this.#waiting.size > 0) this.#removeWaiting(key, permit);
    try {
      permit.throwIfUnusable();
      // The circuit is looked up again, since an idle one may have been freed during the wait.
      const circuit = this.#breaker?.circuits.get(key);
      // These report a breaker's change of state, and the hook may abort the call or use a control.
      circuit?.check(call);
      for (const gate of this.#watchers) gate.prepare?.(permit.resourceAt(gate), call);
      call.throwIfAborted();
      if (permit.isHalted) return this.hand("putBack", key, permit, next);
      circuitPermit = circuit?.enter(call);
    } catch (error) {
      this.#scheduler.release(permit);
      throw error;
    }
    this.#scheduler.start(permit);
    return follow(
      this.#watched(permit, next)(call),
      (value) => this.#onEnd(key, permit, circuitPermit, fulfilled(value)),
      (error) => this.#onEnd(key, permit, circuitPermit, rejected(error)),
    );
  }

  /** `next`, inside the gates that learn from the attempt. */
  #watched(permit: Permit, next: Run): Run {
    if (this.#watchers.length === 0) return next;
    return this.#watchers.reduce<Run>((run, gate) => (call) => gate.watch!(permit.resourceAt(gate), call, run), next);
  }

  #onEnd(key: unknown, permit: Permit, circuitPermit: CircuitPermit | undefined, outcome: Outcome): unknown {
    if (!circuitPermit) {
      this.#scheduler.release(permit);
      return unwrap(outcome);
    }
    const { circuit } = circuitPermit;
    return settleWithVerdict(this.#breaker!.options, permit.call, outcome, (verdict) => {
      // The breaker hears before the slot is released, so that the failure which opens it lets no other call start.
      const hasOpened = circuit.leave(circuitPermit, verdict);
      if (hasOpened) this.#refuseWaiting(key, circuit);
      this.#scheduler.release(permit);
    });
  }

  /** `key` is `undefined` if every key was isolated. */
  #onIsolated(key: unknown): void {
    for (const each of key === undefined ? this.#waiting.keys() : [key]) {
      this.#refuseWaiting(each, this.#breaker!.circuits.get(each));
    }
  }

  #refuseWaiting(key: unknown, circuit: Circuit): void {
    const { cooldown } = this.#breaker!.settings;
    for (const permit of this.#waiting.get(key) ?? []) {
      this.#scheduler.turnAway(permit, () => circuit.refuse(cooldown, permit.call));
    }
  }

  #addWaiting(key: unknown, permit: Permit): void {
    const permits = this.#waiting.get(key) ?? new Set();
    this.#waiting.set(key, permits.add(permit));
  }

  #removeWaiting(key: unknown, permit: Permit): void {
    const permits = this.#waiting.get(key);
    if (permits?.delete(permit) && permits.size === 0) this.#waiting.delete(key);
  }
}
