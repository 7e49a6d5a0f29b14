import { keyed } from "../../core/keys.ts";
import type { Guard, Layer, Run } from "../../core/layer.ts";
import { fulfilled, type Outcome, rejected, unwrap } from "../../core/outcome.ts";
import type { Gate } from "../../core/queue/gate.ts";
import { soleGate } from "../../core/queue/sole_gate.ts";
import { Breaker } from "../../guards/breaker/breaker.ts";
import type { Circuit, CircuitPermit } from "../../guards/breaker/circuit.ts";
import { settleWithVerdict } from "../../guards/breaker/verdict.ts";
import { follow } from "../../internal/host.ts";
import type { Permit } from "./permit.ts";
import { Scheduler } from "./scheduler.ts";

function isGate(guard: Guard): guard is Gate {
  return "claim" in guard;
}

/** Whether `guard` has a say in when an attempt starts. */
export function isPartOfAdmission(guard: Guard): boolean {
  return guard instanceof Breaker || isGate(guard);
}

/** The one step in which `guards` decide together. There must be at least one. */
export function admissionOf(guards: readonly Guard[]): Layer {
  const breaker = guards.find((guard) => guard instanceof Breaker);
  const gates = guards.filter(isGate);
  if (guards.length === 1) return breaker ?? soleGate(gates[0]!);
  return new Admission(new Scheduler(gates), breaker);
}

/**
 * Takes each attempt through the scheduler and the breaker, if there is one. The breaker is asked twice: as a call
 * arrives, so that an open one refuses before any queue, and as the call starts, which is when it takes a probe's
 * place. A circuit that opens turns away the calls that wait.
 */
class Admission implements Layer {
  readonly #scheduler: Scheduler;
  readonly #breaker: Breaker | undefined;
  /** The calls that wait, by the breaker's key. */
  readonly #waiting = new Map<unknown, Set<Permit>>();

  constructor(scheduler: Scheduler, breaker: Breaker | undefined) {
    this.#scheduler = scheduler;
    this.#breaker = breaker;
  }

  wrap(next: Run): Run {
    return keyed(this.#breaker?.options.keyFn, (key, call) => {
      this.#breaker?.circuitOf(key).check(call);
      const permit = this.#scheduler.request(call);
      const result = this.#scheduler.schedule(permit, () => this.#onTurn(key, permit, next));
      if (this.#breaker && permit.state === "waiting") this.#addWaiting(key, permit);
      return result;
    });
  }

  /** Starts the attempt, or throws why it must not start. `key` is the breaker's. */
  #onTurn(key: unknown, permit: Permit, next: Run): Promise<unknown> {
    const { call } = permit;
    let circuitPermit: CircuitPermit | undefined;
    if (this.#waiting.size > 0) this.#removeWaiting(key, permit);
    try {
      permit.throwIfUnusable();
      // The circuit is looked up again, since an idle one may have been freed during the wait.
      circuitPermit = this.#breaker?.circuitOf(key).enter(call);
    } catch (error) {
      this.#scheduler.release(permit);
      throw error;
    }
    // The hook of a breaker's event can abort the call, which must then spend no quota.
    if (!call.aborted) this.#scheduler.start(permit);
    return follow(
      next(call),
      (value) => this.#onEnd(key, permit, circuitPermit, fulfilled(value)),
      (error) => this.#onEnd(key, permit, circuitPermit, rejected(error)),
    );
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
