import type { Resource } from "../../core/queue/resource.ts";
import { precedes, type Rank } from "../../core/queue/waiters.ts";
import { Heap, type HeapItem } from "../../internal/heap.ts";
import type { Permit } from "./permit.ts";

/** What the tree knows of one resource. It is that resource's `queue` for as long as any waiting call needs it. */
export class Backlog<Line extends Rank & HeapItem> {
  readonly resource: Resource;
  /** The lines that this resource holds up, by the rank of their first call. */
  readonly held: Heap<Line> = new Heap<Line>(precedes);
  /** How many calls those lines hold. */
  size = 0;
  /** How many lines lead through this resource, held up or not. */
  lines = 0;
  /** The call that was granted the resource last. */
  lastGranted: Rank | undefined;
  /**
   * A call that would otherwise starve. Calls after it must leave room for it, even while it waits for another gate.
   */
  keptFor: Permit | undefined;

  constructor(resource: Resource) {
    this.resource = resource;
  }

  /** Whether a call must wait for the resource: there is no room, or it is the turn of a call that goes before it. */
  blocks(permit: Permit): boolean {
    const { resource, keptFor } = this;
    const firstHeld = this.held.first;
    if (firstHeld && precedes(firstHeld, permit)) return true;
    const kept = keptFor && precedes(keptFor, permit) ? keptFor.costAt(resource) : 0;
    return !resource.hasRoom(permit.costAt(resource) + kept);
  }

  keepFor(permit: Permit): void {
    if (!this.keptFor || precedes(permit, this.keptFor)) this.keptFor = permit;
  }
}
