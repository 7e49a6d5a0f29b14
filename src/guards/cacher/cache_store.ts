import { createHeap, type Ranked } from "../../internal/heap.ts";
import { type Linked, List } from "../../internal/list.ts";

/** A settled call. Its `rank` is the time at which it is of no more use, even as a stale value. */
export interface Entry extends Linked<Entry>, Ranked {
  readonly key: unknown;
  readonly promise: Promise<unknown>;
  /** The time at which it stops being fresh. */
  readonly until: number;
  readonly tags: readonly unknown[];
}

/** The values of one cacher, indexed by key, by last use, by end of life and by tag. */
export interface CacheStore {
  readonly all: ReadonlyMap<unknown, Entry>;
  /** Frees dead entries, then returns the one under `key` if it is still of use, as the most recently used. */
  get(key: unknown, time: number): Entry | undefined;
  /** Adds an entry under a key that has none, and evicts the least recently used one if there are too many. */
  add(key: unknown, promise: Promise<unknown>, until: number, dies: number, tags: readonly unknown[]): void;
  delete(key: unknown): void;
  readonly tags: ReadonlyMap<unknown, ReadonlySet<Entry>>;
}

export function createCacheStore(maxEntries: number): CacheStore {
  const all = new Map<unknown, Entry>();
  const byUse = maxEntries < Infinity ? new List<Entry>() : undefined;
  const byDeath = createHeap<Entry>();
  const byTag = new Map<unknown, Set<Entry>>();

  const remove = (entry: Entry) => {
    all.delete(entry.key);
    byUse?.remove(entry);
    if (entry.rank < Infinity) byDeath.remove(entry);
    for (const tag of entry.tags) {
      const tagged = byTag.get(tag);
      if (tagged?.delete(entry) && !tagged.size) byTag.delete(tag);
    }
  };

  return {
    all,
    get(key, time) {
      // The bound keeps a mass expiry from costing one caller much.
      for (let left = 1024; byDeath.first && byDeath.first.rank <= time && left--;) remove(byDeath.first);
      const entry = all.get(key);
      if (!entry || entry.rank <= time) return;
      byUse?.remove(entry);
      byUse?.add(entry);
      return entry;
    },
    add(key, promise, until, dies, tags) {
      const entry = {
        key,
        promise,
        until,
        tags,
        rank: dies,
        order: 0,
        index: 0,
        before: undefined,
        after: undefined,
      };
      all.set(key, entry);
      byUse?.add(entry);
      if (dies < Infinity) byDeath.add(entry);
      for (const tag of tags) byTag.set(tag, (byTag.get(tag) ?? new Set<Entry>()).add(entry));
      if (all.size > maxEntries) remove(byUse!.first!);
    },
    delete(key) {
      const entry = all.get(key);
      if (entry) remove(entry);
    },
    tags: byTag,
  };
}
