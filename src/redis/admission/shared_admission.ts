import type { Guard, GuardLayer, Layer, Run } from "../../core/layer.ts";
import { onOutcome, unwrap } from "../../core/outcome.ts";
import type { Gate } from "../../core/queue/gate.ts";
import type { Claim } from "../../core/queue/resource.ts";
import type { RejectingBreaker } from "../../guards/breaker/rejecting_breaker.ts";
import { follow, keptAlive } from "../../internal/host.ts";
import { Admission, type Handing } from "../../stack/admission/admission.ts";
import type { Permit } from "../../stack/admission/permit.ts";
import type { SharedBreaker } from "../breaker/breaker.ts";
import { BreakerGate } from "../breaker/breaker_gate.ts";
import type { SharedSemaphore } from "../limiter/shared_semaphore.ts";
import { Confirmation, type SharedClaim } from "./confirmation.ts";
import type { SharedGate } from "./shared_gate.ts";

/**
 * Other processes can keep two guards from ever having room together. An attempt that Redis has refused this often
 * keeps the quota that it is given next, until the other guards have room too.
 */
const REFUSALS_UNTIL_STARVING = 3;

/** The one step in which `guards` decide together, where some are on Redis. They may come from other copies. */
export function sharedAdmissionOf(guards: readonly GuardLayer[]): Layer {
  const gates = guards.filter((guard): guard is Gate => "claim" in guard);
  const breaker = guards.find((guard) => !("claim" in guard));
  if (gates.length === 0) return breaker!;
  for (const gate of gates) {
    if ((gate as Guard).isShared) (gate as SharedGate).hasPeers = gates.length > 1 || !!breaker?.isShared;
  }
  return breaker?.isShared
    ? new SharedAdmission(gates, undefined, new BreakerGate(breaker as SharedBreaker))
    : new SharedAdmission(gates, breaker as RejectingBreaker | undefined, undefined);
}

/** A guard that stands alone, as `shared.createLimiter` makes it. The controls do not see it. */
export function standingAlone(gate: SharedGate): GuardLayer {
  const admission = sharedAdmissionOf([gate]);
  return { guard: gate.guard, isShared: true, peek: () => gate.peek(), wrap: (next) => admission.wrap(next) };
}

function isShared(claim: Claim): claim is SharedClaim {
  return "takeTicket" in claim.resource;
}

/**
 * Admission with one more step: once the scheduler has granted an attempt, Redis must confirm it. If a guard there
 * refuses, the attempt gives up all that it was granted and waits in that guard's queue. So a call that waits holds
 * nothing, give or take the round trips.
 */
class SharedAdmission extends Admission {
  readonly #breaker: BreakerGate | undefined;
  /** How often Redis has refused each attempt. */
  readonly #refusals = new WeakMap<Permit, number>();

  constructor(gates: readonly Gate[], local: RejectingBreaker | undefined, shared: BreakerGate | undefined) {
    super(shared ? [shared, ...gates] : gates, local);
    this.#breaker = shared;
  }

  protected override hand(how: Handing, key: unknown, permit: Permit, next: Run): Promise<unknown> {
    const breaker = this.#breaker;
    if (!breaker || how !== "schedule") return super.hand(how, key, permit, next);
    const schedule = () => {
      const result = super.hand(how, key, permit, next);
      // Another process may have opened the breaker, and the call would hear of that only when its turn came.
      if (permit.state === "waiting") breaker.refresh(permit);
      return result;
    };
    if (!breaker.wasOpen(permit)) return schedule();
    const scheduleIfClosed = () => permit.call.aborted ? super.onTurn(key, permit, next) : schedule();
    return follow(breaker.check(permit), scheduleIfClosed, (error) => this.#turnAway(key, permit, next, error));
  }

  protected override onTurn(key: unknown, permit: Permit, next: Run): Promise<unknown> {
    if (permit.refusal || permit.call.aborted) return super.onTurn(key, permit, next);
    const claims = permit.claims.filter(isShared).sort((a, b) => a.resource.order < b.resource.order ? -1 : 1);
    const confirmation = new Confirmation(permit);
    const goOn = (step: () => Promise<unknown>) => {
      confirmation.end();
      try {
        return step();
      } finally {
        this.#breaker?.dismiss(permit);
      }
    };
    return follow(
      confirmation.run(this.#breaker, claims),
      (refused) =>
        goOn(() => refused ? this.#wait(key, permit, next, refused) : this.#start(key, permit, next, claims)),
      (error) => goOn(() => this.#turnAway(key, permit, next, error)),
    );
  }

  /** The caller is answered once the slot is free for all, so that nothing is left behind when it goes on. */
  #start(key: unknown, permit: Permit, next: Run, claims: SharedClaim[]): Promise<unknown> {
    const result = super.onTurn(key, permit, next);
    const slot = claims.find(({ resource }) => resource.kind === "slots");
    if (!slot) return result;
    return onOutcome(result, async (outcome) => {
      await keptAlive((slot.resource as SharedSemaphore).released);
      return unwrap(outcome);
    });
  }

  #wait(key: unknown, permit: Permit, next: Run, { resource, cost }: SharedClaim): Promise<unknown> {
    const { call } = permit;
    if (call.aborted) return super.onTurn(key, permit, next);
    const recalled = permit.claims.map((claim) => claim.resource.errorForRecalled(call, claim.cost)).find(Boolean);
    if (recalled) return this.#turnAway(key, permit, next, recalled);
    if (resource.queueLimits.maxQueue > 0) return this.#requeue(key, permit, next);
    permit.refusal = () => resource.refuseAsFull(call, cost);
    return super.onTurn(key, permit, next);
  }

  #requeue(key: unknown, permit: Permit, next: Run): Promise<unknown> {
    const refusals = (this.#refusals.get(permit) ?? 0) + 1;
    this.#refusals.set(permit, refusals);
    const result = this.hand("requeue", key, permit, next);
    if (refusals < REFUSALS_UNTIL_STARVING || permit.state !== "waiting") return result;
    for (const { resource } of permit.claims.filter(isShared)) resource.keepFor(permit);
    return result;
  }

  #turnAway(key: unknown, permit: Permit, next: Run, error: unknown): Promise<unknown> {
    permit.refusal = () => error;
    return super.onTurn(key, permit, next);
  }
}
