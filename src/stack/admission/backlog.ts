import type { ErrorFor, Resource, ResourceQueue } from "../../core/queue/resource.ts";
import { precedes, type Rank } from "../../core/queue/waiters.ts";
import { Heap, type HeapItem } from "../../internal/heap.ts";
import { List, type ListItem } from "../../internal/list.ts";
import type { Permit } from "./permit.ts";

/** The one who starts the waiting calls and turns them away. */
export interface Dispatcher {
  /** Hears that `resource` may have more or less room than it had. */
  wake(resource: Resource): void;
  turnAway(permit: Permit, refusal: () => unknown): void;
}

/** What a backlog needs of a line. */
interface LineOfCalls<Line> extends Rank, HeapItem, ListItem<Line> {
  permits(): Iterable<Permit>;
}

/** What the tree knows of one resource. It is that resource's `queue` for as long as any waiting call needs it. */
export class Backlog<Line extends LineOfCalls<Line>> implements ResourceQueue {
  readonly resource: Resource;
  /** The lines that this resource holds up, by the rank of their first call. */
  readonly held: Heap<Line> = new Heap<Line>(precedes);
  /** How many calls those lines hold. */
  size = 0;
  /** How many of the calls that need this resource were put back. */
  putBack = 0;
  /** The lines that lead through this resource, held up or not. */
  readonly lines: List<Line> = new List();
  /** The call that was granted the resource last. */
  lastGranted: Rank | undefined;
  /**
   * A call that would otherwise starve. Calls after it must leave room for it, even while it waits for another gate.
   */
  keptFor: Permit | undefined;
  readonly #dispatcher: Dispatcher;

  constructor(resource: Resource, dispatcher: Dispatcher) {
    this.resource = resource;
    this.#dispatcher = dispatcher;
  }

  get isOverfull(): boolean {
    return this.size - this.putBack > this.resource.queueLimits.maxQueue;
  }

  /** Whether a call must wait for the resource: there is no room, or it is the turn of a call that goes before it. */
  blocks(permit: Permit): boolean {
    const firstHeld = this.held.first;
    if (firstHeld && precedes(firstHeld, permit)) return true;
    return !this.resource.hasRoom(this.roomNeededBy(permit));
  }

  /** The cost of a call, and the room that it must leave. */
  roomNeededBy(permit: Permit): number {
    const { resource, keptFor } = this;
    const kept = keptFor && precedes(keptFor, permit) ? keptFor.costAt(resource) : 0;
    return permit.costAt(resource) + kept;
  }

  keepFor(permit: Permit): void {
    if (!this.keptFor || precedes(permit, this.keptFor)) this.keptFor = permit;
  }

  wake(): void {
    this.#dispatcher.wake(this.resource);
  }

  turnAway(errorFor: ErrorFor): void {
    for (const permit of [...this.permits()]) {
      const error = errorFor(permit.call, permit.costAt(this.resource));
      if (error) this.#dispatcher.turnAway(permit, () => error);
    }
  }

  /** Turns every call away. Each makes its error in its own async context, so `refusal` may run the user's code. */
  refuseAll(refusal: (permit: Permit) => unknown): void {
    for (const permit of [...this.permits()]) this.#dispatcher.turnAway(permit, () => refusal(permit));
  }

  *permits(): Iterable<Permit> {
    for (const line of this.lines) yield* line.permits();
  }
}
