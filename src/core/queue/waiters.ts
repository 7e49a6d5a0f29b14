import { Heap, type HeapItem } from "../../internal/heap.ts";
import { List, type ListItem } from "../../internal/list.ts";

/** What decides the turn of a waiting call. */
export interface Rank {
  /** The highest goes first. */
  readonly priority: number;
  /** A sequence number. Among equal priorities, the lowest goes first. */
  readonly arrival: number;
}

export function precedes(a: Rank, b: Rank): boolean {
  return a.priority === b.priority ? a.arrival < b.arrival : a.priority > b.priority;
}

/** Waiting calls, any of which can leave at any time. They must be added in order of arrival. */
export class Waiters<Waiter extends Rank & ListItem<Waiter> & HeapItem> {
  readonly #byArrival = new List<Waiter>();
  readonly #byRank: Heap<Waiter> | undefined;

  /** Without priorities the order of arrival is all there is, and every operation is O(1). */
  constructor(hasPriorities: boolean) {
    this.#byRank = hasPriorities ? new Heap<Waiter>(precedes) : undefined;
  }

  /** The call whose turn is next. */
  get first(): Waiter | undefined {
    return (this.#byRank ?? this.#byArrival).first;
  }

  /** The call that arrived first. Each links to the one that arrived after it. */
  get oldest(): Waiter | undefined {
    return this.#byArrival.first;
  }

  /** The call that arrived last. */
  get newest(): Waiter | undefined {
    return this.#byArrival.last;
  }

  get size(): number {
    return this.#byArrival.size;
  }

  add(waiter: Waiter): void {
    this.#byArrival.add(waiter);
    this.#byRank?.add(waiter);
  }

  remove(waiter: Waiter): void {
    this.#byArrival.remove(waiter);
    this.#byRank?.remove(waiter);
  }
}
