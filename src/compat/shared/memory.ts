import { now } from "../../internal/clock.ts";
import { createCacheStore } from "../../guards/cacher/cache_store.ts";

/** Values by key, each with a lifetime. Expired ones are freed as later calls come, with no timer. */
export interface Memory<Value> {
  get(key: unknown): Value | undefined;
  /** The value is gone at exactly `lifetime` ms from now. Past `maxEntries`, the least recently used one goes. */
  set(key: unknown, value: Value, lifetime: number): void;
  delete(key: unknown): void;
}

export function createMemory<Value>(maxEntries = Infinity): Memory<Value> {
  // The store never looks inside what it holds, so that need not be a promise.
  const store = createCacheStore(maxEntries);
  return {
    get: (key) => store.get(key, now())?.promise as Value | undefined,
    set(key, value, lifetime) {
      const time = now();
      // Only a read frees expired entries, and a program may do nothing but write.
      store.get(key, time);
      store.delete(key);
      store.add(key, value as Promise<unknown>, time + lifetime, time + lifetime, []);
    },
    delete: (key) => store.delete(key),
  };
}
