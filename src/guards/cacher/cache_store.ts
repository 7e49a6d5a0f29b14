import { FREED_PER_SWEEP } from "../../internal/expiring_map.ts";
import { Heap, type HeapItem } from "../../internal/heap.ts";
import { List, type ListItem } from "../../internal/list.ts";

/** For how long a value is of use, and the tags by which it can be reset. */
export interface Lifetime {
  /** The time at which it stops being fresh. */
  readonly staleAt: number;
  /** The time at which it is of no more use, even as a stale value. */
  readonly evictAt: number;
  readonly tags: readonly unknown[];
}

export interface Entry<Value> extends Lifetime, ListItem<Entry<Value>>, HeapItem {
  readonly key: unknown;
  readonly value: Value;
}

function isEvictedBefore(a: Lifetime, b: Lifetime): boolean {
  return a.evictAt < b.evictAt;
}

/** The values of one cache, indexed by key, by last use, by time of eviction and by tag. */
export class CacheStore<Value> {
  readonly #maxEntries: number;
  readonly #byKey = new Map<unknown, Entry<Value>>();
  /** The least recently used is first. It is kept only where there is a limit to enforce. */
  readonly #byUse: List<Entry<Value>> | undefined;
  readonly #byEviction = new Heap<Entry<Value>>(isEvictedBefore);
  readonly #byTag = new Map<unknown, Set<Entry<Value>>>();

  constructor(maxEntries: number) {
    this.#maxEntries = maxEntries;
    this.#byUse = maxEntries < Infinity ? new List() : undefined;
  }

  get size(): number {
    return this.#byKey.size;
  }

  /** Whether `entry` is still the one that is stored under its key. */
  holds(entry: Entry<Value>): boolean {
    return this.#byKey.get(entry.key) === entry;
  }

  /** Whether `key` has an entry that is still of use at `time`. */
  has(key: unknown, time: number): boolean {
    const entry = this.#byKey.get(key);
    return entry !== undefined && time < entry.evictAt;
  }

  /** The entry under `key`, if it is still of use at `time`. It becomes the most recently used. */
  get(key: unknown, time: number): Entry<Value> | undefined {
    this.sweep(time);
    const entry = this.#byKey.get(key);
    if (!entry || entry.evictAt <= time) return undefined;
    this.#byUse?.remove(entry);
    this.#byUse?.add(entry);
    return entry;
  }

  /**
   * Stores `value` in place of any other under `key`, and evicts the least recently used entry if there are too many.
   */
  set(key: unknown, value: Value, { staleAt, evictAt, tags }: Lifetime): void {
    this.delete(key);
    const entry = { key, value, staleAt, evictAt, tags, heapIndex: 0, previousItem: undefined, nextItem: undefined };
    this.#byKey.set(key, entry);
    this.#byUse?.add(entry);
    if (evictAt < Infinity) this.#byEviction.add(entry);
    for (const tag of tags) {
      const tagged = this.#byTag.get(tag) ?? new Set();
      this.#byTag.set(tag, tagged.add(entry));
    }
    if (this.size > this.#maxEntries) this.#remove(this.#byUse!.first!);
  }

  delete(key: unknown): void {
    const entry = this.#byKey.get(key);
    if (entry) this.#remove(entry);
  }

  deleteTagged(tag: unknown): void {
    for (const entry of this.#byTag.get(tag) ?? []) this.#remove(entry);
  }

  clear(): void {
    for (const entry of this.#byKey.values()) this.#remove(entry);
  }

  /** Frees entries that are of no more use at `time`. */
  sweep(time: number): void {
    for (let freed = 0; freed < FREED_PER_SWEEP; freed++) {
      const entry = this.#byEviction.first;
      if (!entry || entry.evictAt > time) return;
      this.#remove(entry);
    }
  }

  #remove(entry: Entry<Value>): void {
    this.#byKey.delete(entry.key);
    this.#byUse?.remove(entry);
    if (entry.evictAt < Infinity) this.#byEviction.remove(entry);
    for (const tag of entry.tags) {
      const tagged = this.#byTag.get(tag);
      tagged?.delete(entry);
      if (tagged?.size === 0) this.#byTag.delete(tag);
    }
  }
}
