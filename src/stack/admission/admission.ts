import type { Call } from "../../core/call.ts";
import { keyed } from "../../core/keys.ts";
import type { Guard, Layer, Run } from "../../core/layer.ts";
import { fulfilled, type Outcome, rejected, unwrap } from "../../core/outcome.ts";
import type { Gate } from "../../core/queue/gate.ts";
import { soleGate } from "../../core/queue/sole_gate.ts";
import { Breaker } from "../../guards/breaker/breaker.ts";
import type { Circuit } from "../../guards/breaker/circuit.ts";
import { judge } from "../../guards/breaker/verdict.ts";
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
    return keyed(this.#breaker?.options.keyFn, (key, call) => this.#run(key, call, next));
  }

  /** `key` is the breaker's. */
  async #run(key: unknown, call: Call, next: Run): Promise<unknown> {
    const scheduler = this.#scheduler;
    const breaker = this.#breaker;
    breaker?.circuitOf(key).check(call);

    const permit = scheduler.request(call);
    try {
      const turn = scheduler.awaitTurn(permit);
      if (turn) {
        this.#addWaiting(key, permit);
        await turn;
        this.#removeWaiting(key, permit);
      }
      permit.throwIfUnusable();
      if (!breaker) {
        scheduler.start(permit);
        return await next(call);
      }

      // The circuit is looked up again, since an idle one may have been freed during the wait.
      const circuit = breaker.circuitOf(key);
      const circuitPermit = circuit.enter(call);
      // The hook of a breaker's event can abort the call, which must then spend no quota.
      if (!call.aborted) scheduler.start(permit);
      let ended: Outcome;
      try {
        ended = fulfilled(await next(call));
      } catch (error) {
        ended = rejected(error);
      }
      const { verdict, outcome } = judge(breaker.options, call, ended);
      // The breaker hears before the slot is released, so that the failure which opens it lets no other call start.
      const hasOpened = circuit.leave(circuitPermit, verdict);
      if (hasOpened) this.#refuseWaiting(key, circuit, breaker.settings.cooldown);
      return unwrap(outcome);
    } finally {
      scheduler.release(permit);
    }
  }

  #refuseWaiting(key: unknown, circuit: Circuit, retryAfter: number): void {
    for (const permit of this.#waiting.get(key) ?? []) {
      this.#scheduler.turnAway(permit, () => circuit.refuse(retryAfter, permit.call));
    }
  }

  #addWaiting(key: unknown, permit: Permit): void {
    if (!this.#breaker) return;
    const permits = this.#waiting.get(key) ?? new Set();
    this.#waiting.set(key, permits.add(permit));
  }

  #removeWaiting(key: unknown, permit: Permit): void {
    const permits = this.#waiting.get(key);
    if (permits?.delete(permit) && permits.size === 0) this.#waiting.delete(key);
  }
}
