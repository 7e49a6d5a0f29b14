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

const arrivals = { usual: 0, urgent: Number.MIN_SAFE_INTEGER };

/** The `arrival` of a call that comes now. Urgent calls are numbered below all others. */
export function nextArrival(isUrgent = false): number {
  return isUrgent ? arrivals.urgent++ : arrivals.usual++;
}

/** Waiting calls, any of which can leave at any time. While they come in order of rank, every operation is O(1). */
export class Waiters<Waiter extends Rank & ListItem<Waiter> & HeapItem> {
  readonly #byArrival = new List<Waiter>();
  #byRank: Heap<Waiter> | undefined;

  /** The call whose turn is next. */
  get first(): Waiter | undefined {
    return (this.#byRank ?? this.#byArrival).first;
  }

  /** The call that arrived last. */
  get newest(): Waiter | undefined {
    return this.#byArrival.last;
  }

  get size(): number {
    return this.#byArrival.size;
  }

  add(waiter: Waiter): void {
    const { newest } = this;
    if (newest && precedes(waiter, newest)) this.#startRanking();
    this.#byArrival.add(waiter);
    this.#byRank?.add(waiter);
  }

  /** Adds a call that had left to start. It counts as older than all the others. */
  putBack(waiter: Waiter): void {
    this.#startRanking();
    this.#byArrival.addFirst(waiter);
    this.#byRank!.add(waiter);
  }

  remove(waiter: Waiter): void {
    this.#byArrival.remove(waiter);
    this.#byRank?.remove(waiter);
  }

  /** The calls from the oldest to the newest. None may leave meanwhile. */
  [Symbol.iterator](): Iterator<Waiter> {
    return this.#byArrival[Symbol.iterator]();
  }

  #startRanking(): void {
    if (this.#byRank) return;
    this.#byRank = new Heap<Waiter>(precedes);
    for (const waiter of this) this.#byRank.add(waiter);
  }
}
