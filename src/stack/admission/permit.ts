import type { Call } from "../../core/call.ts";
import type { Claim, Resource, ResourceOwner } from "../../core/queue/resource.ts";
import type { Rank } from "../../core/queue/waiters.ts";
import type { HeapItem } from "../../internal/heap.ts";
import type { ListItem } from "../../internal/list.ts";
import type { Cancel } from "../../internal/timers.ts";

/** One attempt's claims on all the gates, from when it asks to start until it has ended or was turned away. */
export class Permit implements Rank, ListItem<Permit>, HeapItem {
  readonly call: Call;
  /** One for each gate. */
  readonly claims: readonly Claim[];
  readonly priority: number;
  readonly arrival: number;
  /** It holds nothing while "idle" or "waiting". Once "granted" its costs are set aside, and then it uses them. */
  state: "idle" | "waiting" | "granted" | "started" = "idle";
  /** Set when it is turned away. It makes the error, in the caller's own async context. */
  refusal: (() => unknown) | undefined;

  // The rest is in use only while it waits.

  /** Whether it had been granted, and was put back. It then does not count towards `maxQueue`. */
  isBack = false;
  /** What is left of each `queueTimeout`, if it has waited under one before. */
  timeLeft: Map<Resource, number> | undefined;
  /** Lets the call go on, to start or to be turned away. */
  resume: (() => void) | undefined;
  /** Cancels its queue timers and its abort listener. */
  stopWatching: Cancel | undefined;
  previousItem: Permit | undefined;
  nextItem: Permit | undefined;
  heapIndex = 0;

  constructor(call: Call, claims: readonly Claim[], priority: number, arrival: number) {
    this.call = call;
    this.claims = claims;
    this.priority = priority;
    this.arrival = arrival;
  }

  /** Whether it must go back to waiting, although it was granted. */
  get isHalted(): boolean {
    return this.claims.some(isHalted);
  }

  resourceAt(gate: ResourceOwner): Resource {
    return this.claims.find(({ resource }) => resource.owner === gate)!.resource;
  }

  /** Its cost at one of its resources. */
  costAt(resource: Resource): number {
    return this.claims.find((claim) => claim.resource === resource)!.cost;
  }

  /** Throws if the attempt was turned away or aborted, and so must not start. */
  throwIfUnusable(): void {
    if (this.refusal) throw this.refusal();
    this.call.throwIfAborted();
  }
}

function isHalted({ resource }: Claim): boolean {
  return resource.isHalted;
}
