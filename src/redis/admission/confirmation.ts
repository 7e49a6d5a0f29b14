import type { Claim } from "../../core/queue/resource.ts";
import type { Permit } from "../../stack/admission/permit.ts";
import type { BreakerGate } from "../breaker/breaker_gate.ts";
import type { SharedResource } from "./shared_resource.ts";
import type { Ticket } from "./ticket.ts";

/** What an attempt needs of a guard on Redis. */
export interface SharedClaim extends Claim {
  readonly resource: SharedResource;
}

/**
 * Asks Redis about an attempt that the scheduler has granted. Each guard has a hash tag of its own, so no one script
 * can decide for them all. They are asked one after the other, and the first refusal spares the rest.
 */
export class Confirmation {
  readonly #permit: Permit;
  readonly #tickets = new Map<SharedResource, Ticket>();

  constructor(permit: Permit) {
    this.#permit = permit;
  }

  /**
   * Resolves to the claim that was refused, if any was. It stops early if the call aborts, and rejects with
   * `BreakerOpenError` or `StoreError`. Whatever happens, {@linkcode end} must be called.
   */
  async run(breaker: BreakerGate | undefined, claims: readonly SharedClaim[]): Promise<SharedClaim | undefined> {
    const permit = this.#permit;
    const contentions = claims.map(({ resource }) => resource.contentions);
    // An open breaker refuses first. A probe's place is taken last, since other calls are refused while it is held.
    const isAdmitted = !breaker || await breaker.admit(permit, claims.length === 0);
    for (const [index, claim] of claims.entries()) {
      if (permit.call.aborted) return undefined;
      const ticket = claim.resource.takeTicket(claim.cost, contentions[index]!);
      this.#tickets.set(claim.resource, ticket);
      await ticket.answered;
      if (ticket.state === "refused") return claim;
    }
    if (!isAdmitted && !permit.call.aborted) await breaker.admit(permit, true);
    return undefined;
  }

  /** Returns the tickets. The attempt must start, join the queue or be released before anything else happens. */
  end(): void {
    for (const [resource, ticket] of this.#tickets) resource.returnTicket(ticket);
  }
}
