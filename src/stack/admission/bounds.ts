import type { ResourceOwner as Gate } from "../../core/queue/resource.ts";
import type { Waiters } from "../../core/queue/waiters.ts";
import type { Permit } from "./permit.ts";

/**
 * Whose `maxQueue` and `queueTimeout` bound the wait at each gate of a stack.
 *
 * A quota that has neither takes the limiter's, so that bounds on `limit` alone keep a stack from queueing without end.
 * They apply as if calls took their slots first and then waited for the quota: of the calls with the same keys, the
 * oldest `concurrency` are exempt. Without that, `maxQueue: 0` would refuse a lone call that only has to be paced.
 *
 * Below, `peers` are the waiting calls that have the same keys.
 */
export class Bounds {
  readonly #limiter: Gate | undefined;

  constructor(gates: readonly Gate[]) {
    this.#limiter = gates.find(({ concurrency }) => concurrency !== undefined);
  }

  /** The gate whose bounds apply at `gate`, and which reports the calls that pass them. */
  ownerFor(gate: Gate): Gate {
    return gate.takesLimiterBounds ? this.#limiter ?? gate : gate;
  }

  /**
   * Where gates that have the same key all lack room, a call counts against the last of this order. None of them is
   * surely the cause, so that is the one with the widest bounds, or else the first in the stack.
   */
  strictestFirst(gates: readonly Gate[]): Gate[] {
    const limitsAt = (gate: Gate) => this.ownerFor(gate).queueLimits;
    const width = (gate: Gate) => gates.filter((other) => limitsAt(gate).covers(limitsAt(other))).length;
    return [...gates].reverse().sort((a, b) => width(a) - width(b));
  }

  /** Whether more calls wait at `gate` than the limiter's `maxQueue` allows, if it has taken that. */
  isOverfull(gate: Gate, peers: Waiters<Permit>): boolean {
    const owner = this.ownerFor(gate);
    return owner !== gate && peers.size > owner.concurrency! + owner.queueLimits.maxQueue;
  }

  /** Whether `permit` may wait at `gate` for longer than the `queueTimeout` that applies there. */
  isExempt(gate: Gate, permit: Permit, peers: Waiters<Permit>): boolean {
    const owner = this.ownerFor(gate);
    if (owner === gate) return false;
    let older = 0;
    for (const { arrival } of peers) {
      if (arrival < permit.arrival) older++;
      if (older >= owner.concurrency!) return false;
    }
    return true;
  }
}
