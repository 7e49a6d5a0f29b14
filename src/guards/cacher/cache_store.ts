import { FREED_PER_SWEEP } from "../../internal/expiring_map.ts";
import { KeyMap } from "../../internal/key_map.ts";
import { LruMap } from "../../internal/lru_map.ts";
import { type Expirable, ExpiryQueue, NOT_IN_HEAP } from "./expiry_queue.ts";

/** Why a value has left a cache. */
export type EvictReason = "evicted" | "expired" | "replaced" | "reset";

/** For how long a value is of use, the room that it takes, and the tags by which it can be reset. */
export interface Metadata {
  /** The time at which it stops being fresh. */
  staleAt: number;
  /** The time at which it is of no more use, even as a stale value. */
  evictAt: number;
  readonly size: number;
  readonly tags: readonly unknown[];
}

export interface Entry<Value> extends Metadata, Omit<Expirable<Entry<Value>>, "evictAt"> {
  readonly key: unknown;
  readonly value: Value;
}

export interface StoreOptions<Value> {
  readonly maxEntries?: number | undefined;
  readonly maxSize?: number | undefined;
  /** Hears of each entry that leaves. It runs in the middle of a change, so it must not use the store. */
  readonly onRemove?: ((entry: Entry<Value>, why: EvictReason) => void) | undefined;
}

/** The values of one cache, indexed by key, by last use, by time of eviction and by tag. */
export class CacheStore<Value> {
  readonly #maxEntries: number;
  readonly #maxSize: number;
  readonly #onRemove: StoreOptions<Value>["onRemove"];
  readonly #byKey = new LruMap<Entry<Value>>();
  readonly #byEviction = new ExpiryQueue<Entry<Value>>();
  readonly #byTag = new KeyMap<Set<Entry<Value>>>();
  #totalSize = 0;

  constructor({ maxEntries = Infinity, maxSize = Infinity, onRemove }: StoreOptions<Value>) {
    this.#maxEntries = maxEntries;
    this.#maxSize = maxSize;
    this.#onRemove = onRemove;
  }

  /** The number of entries. */
  get count(): number {
    return this.#byKey.size;
  }

  /** The entry under `key`, even one that has expired and has yet to be freed. */
  entryOf(key: unknown): Entry<Value> | undefined {
    return this.#byKey.peek(key);
  }

  /** The entry under `key`, if it is still of use at `time`. Nothing changes. */
  peek(key: unknown, time: number): Entry<Value> | undefined {
    const entry = this.#byKey.peek(key);
    return entry && time < entry.evictAt ? entry : undefined;
  }

  /** As {@linkcode peek}, and the entry becomes the most recently used. */
  get(key: unknown, time: number): Entry<Value> | undefined {
    // Usually nothing has expired, and skipping the rest shows in the benchmark's cache hit.
    if (time < this.#byEviction.firstAt) return this.#byKey.use(key);
    this.sweep(time);
    const entry = this.#byKey.use(key);
    return entry && time < entry.evictAt ? entry : undefined;
  }

  /** A list of all the entries, which later changes do not reach. */
  all(): Entry<Value>[] {
    return this.#byKey.values();
  }

  /**
   * Stores `value` in place of any other under `key`, and evicts the least recently used entries while a limit is
   * passed. Returns `false` for a value that is too large to store, which still takes the older one away.
   */
  set(key: unknown, value: Value, { staleAt, evictAt, size, tags }: Metadata): boolean {
    this.delete(key, "replaced");
    if (size > this.#maxSize) return false;
    while (this.#totalSize + size > this.#maxSize) this.#remove(this.#byKey.leastRecent!, "evicted");
    this.#add({
      key,
      value,
      staleAt,
      evictAt,
      size,
      tags,
      heapIndex: NOT_IN_HEAP,
      previousItem: undefined,
      nextItem: undefined,
    });
    if (this.count > this.#maxEntries) this.#remove(this.#byKey.leastRecent!, "evicted");
    return true;
  }

  /** Gives a stored entry other times. It keeps its place in the order of use. */
  setTimes(entry: Entry<Value>, staleAt: number, evictAt: number): void {
    this.#byEviction.remove(entry);
    entry.staleAt = staleAt;
    entry.evictAt = evictAt;
    this.#byEviction.add(entry);
  }

  delete(key: unknown, why: EvictReason): void {
    const entry = this.#byKey.peek(key);
    if (entry) this.#remove(entry, why);
  }

  deleteTagged(tag: unknown): void {
    for (const entry of this.#byTag.get(tag) ?? []) this.#remove(entry, "reset");
  }

  clear(): void {
    for (const entry of this.all()) this.#remove(entry, "reset");
  }

  /** Frees entries that are of no more use at `time`. */
  sweep(time: number): void {
    for (let freed = 0; freed < FREED_PER_SWEEP; freed++) {
      const entry = this.#byEviction.first;
      if (!entry || entry.evictAt > time) return;
      this.#remove(entry, "expired");
    }
  }

  #add(entry: Entry<Value>): void {
    this.#byKey.add(entry.key, entry);
    this.#byEviction.add(entry);
    for (const tag of entry.tags) {
      const tagged = this.#byTag.get(tag) ?? new Set();
      this.#byTag.set(tag, tagged.add(entry));
    }
    this.#totalSize += entry.size;
  }

  #remove(entry: Entry<Value>, why: EvictReason): void {
    this.#byKey.delete(entry.key);
    this.#byEviction.remove(entry);
    for (const tag of entry.tags) {
      const tagged = this.#byTag.get(tag);
      tagged?.delete(entry);
      if (tagged?.size === 0) this.#byTag.delete(tag);
    }
    // Sizes that are fractions would leave a rounding error in an empty store.
    this.#totalSize = this.count === 0 ? 0 : this.#totalSize - entry.size;
    this.#onRemove?.(entry, why);
  }
}
