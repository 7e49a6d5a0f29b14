import { nameAfter } from "../../internal/objects.ts";
import type { AnyFn, Async } from "../shared/adapt.ts";
import { argsKey } from "../shared/args_key.ts";
import { Memory } from "../shared/memory.ts";
import { positiveOr } from "../shared/numbers.ts";
import { createShelves } from "../shared/shelves.ts";

/** The box tells a cached `undefined` from a miss. */
type Values = Memory<{ value: unknown }>;

function createLocator(maxEntries: number): (args: unknown[]) => [Values, string] {
  if (maxEntries === Infinity) return createShelves<Values>(() => new Memory());
  const values: Values = new Memory(maxEntries);
  return (args) => [values, argsKey(args)];
}

/**
 * Makes a decorator that gives each function a cache of its fulfilled values, by arguments. Concurrent misses each run.
 *
 * @example
 * ```ts
 * import { createCache } from "@aid/async/compat/promises-fn-utils";
 * import { assertEquals } from "@std/assert";
 *
 * let loads = 0;
 * const getUser = createCache({ ttl: 60_000 })((_id: string) => Promise.resolve(++loads));
 * assertEquals([await getUser("ada"), await getUser("ada"), await getUser("bob")], [1, 1, 2]);
 * ```
 */
export function createCache(options: {
  /** How many ms each value lasts, from when it arrived. Default, and for 0: for ever. */
  ttl?: number | undefined;
  /** The most values to keep, or 0 for no limit. The least recently used goes first. Default: 15. */
  maxEntries?: number | undefined;
} = {}): <F extends AnyFn>(fn: F) => Async<F> {
  const { ttl, maxEntries = 15 } = options;
  const lifetime = positiveOr(ttl, Infinity);
  return (fn) => {
    const locate = createLocator(positiveOr(maxEntries, Infinity));
    return nameAfter(fn, async (...args: unknown[]) => {
      const [values, key] = locate(args);
      const hit = values.get(key);
      if (hit) return hit.value;
      const value = await fn(...args);
      values.set(key, { value }, lifetime);
      return value;
    }) as never;
  };
}
