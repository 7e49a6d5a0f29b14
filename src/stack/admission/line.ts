import type { Resource } from "../../core/queue/resource.ts";
import { precedes, type Rank, Waiters } from "../../core/queue/waiters.ts";
import { type Clock, GuardClock } from "../../internal/clock.ts";
import { Heap, type HeapItem } from "../../internal/heap.ts";
import type { ListItem } from "../../internal/list.ts";
import { PausableClock } from "../../internal/pausable_clock.ts";
import type { Backlog } from "./backlog.ts";
import type { Permit } from "./permit.ts";

/**
 * A node of the `WaitingTree`: the calls that need its resource and those of all its ancestors. A leaf holds the calls,
 * and any other line holds lines.
 *
 * A line is _held_ while its resource blocks its first call. Its calls then wait because of that resource, and do not
 * reach its parent. Otherwise they pass through to the parent. Either change moves all of its calls in one step.
 */
export class Line implements Rank, HeapItem, ListItem<Line> {
  readonly resource: Resource;
  readonly backlog: Backlog<Line>;
  readonly parent: Line | undefined;
  /** The contents of its parent, or the root. */
  readonly siblings: Branches;
  readonly contents: Waiters<Permit> | Branches;

  // These are as of the last `update`.
  held = false;
  /** The first of the calls that reach this line. The line has that call's rank. */
  first: Permit | undefined;
  priority = 0;
  arrival = 0;
  /** How many calls reach this line. */
  size = 0;

  heapIndex = 0;
  previousItem: Line | undefined;
  nextItem: Line | undefined;
  /** Stands for the line in a second heap, by the arrival of its newest call. */
  readonly byNewest: NewestEntry = { line: this, arrival: 0, heapIndex: 0 };
  /** For its own resource and its ancestors', a clock that runs while this line's calls wait because of that one. */
  #clocks: Map<Resource, PausableClock> | undefined;

  constructor(backlog: Backlog<Line>, parent: Line | undefined, siblings: Branches, contents: Line["contents"]) {
    this.resource = backlog.resource;
    this.backlog = backlog;
    this.parent = parent;
    this.siblings = siblings;
    this.contents = contents;
  }

  /** Whether its resource blocks its first call now. */
  get isBlocked(): boolean {
    return this.first !== undefined && this.backlog.blocks(this.first);
  }

  /** The resource because of which the calls that reach this line wait. */
  get causeOfWait(): Resource | undefined {
    return this.held ? this.resource : this.parent?.causeOfWait;
  }

  /** Every call below it, whether that reaches it or not. */
  *permits(): Iterable<Permit> {
    if (this.contents instanceof Waiters) yield* this.contents;
    else for (const line of this.contents.lines.values()) yield* line.permits();
  }

  /** Catches up with a change to its contents or its resource. Its parent must be updated next. */
  update(): void {
    const wasHeld = this.held;
    if (this.first) this.#leavePlace();
    this.first = this.contents.first;
    this.size = this.contents.size;
    this.held = this.isBlocked;
    if (this.first) this.#takePlace(this.first);
    if (this.held !== wasHeld) this.#clocks?.forEach((clock, resource) => this.#setRunning(clock, resource));
  }

  /** A clock that counts the time for which this line's calls wait because of `resource`, its own or an ancestor's. */
  clockFor(resource: Resource): Clock {
    // With a single gate all the waiting is because of that gate, and plain timers serve.
    if (!this.parent && this.contents instanceof Waiters) return new GuardClock();
    this.#clocks ??= new Map();
    let clock = this.#clocks.get(resource);
    if (!clock) {
      clock = new PausableClock(resource === this.resource ? new GuardClock() : this.parent!.clockFor(resource));
      this.#setRunning(clock, resource);
      this.#clocks.set(resource, clock);
    }
    return clock;
  }

  #setRunning(clock: PausableClock, resource: Resource): void {
    clock.setRunning(resource === this.resource ? this.held : !this.held);
  }

  #takePlace(first: Permit): void {
    this.priority = first.priority;
    this.arrival = first.arrival;
    if (this.held) {
      this.backlog.held.add(this);
      this.backlog.size += this.size;
    } else {
      this.siblings.addPassing(this);
    }
  }

  #leavePlace(): void {
    if (this.held) {
      this.backlog.held.remove(this);
      this.backlog.size -= this.size;
    } else {
      this.siblings.removePassing(this);
    }
  }
}

interface NewestEntry extends HeapItem {
  readonly line: Line;
  arrival: number;
}

function isNewer(a: NewestEntry, b: NewestEntry): boolean {
  return a.arrival > b.arrival;
}

/** The lines that have one parent, and the calls that pass through them. It reads as {@linkcode Waiters} does. */
export class Branches {
  readonly lines: Map<Resource, Line> = new Map();
  /** How many calls pass. */
  size = 0;
  readonly #byRank = new Heap<Line>(precedes);
  readonly #byNewest = new Heap(isNewer);

  get first(): Permit | undefined {
    return this.#byRank.first?.first;
  }

  get newest(): Permit | undefined {
    return this.#byNewest.first?.line.contents.newest;
  }

  addPassing(line: Line): void {
    line.byNewest.arrival = line.contents.newest!.arrival;
    this.#byRank.add(line);
    this.#byNewest.add(line.byNewest);
    this.size += line.size;
  }

  removePassing(line: Line): void {
    this.#byRank.remove(line);
    this.#byNewest.remove(line.byNewest);
    this.size -= line.size;
  }
}
