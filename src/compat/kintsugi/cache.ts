import { keptAlive } from "../../internal/host.ts";
import { isThenable } from "../../internal/promises.ts";
import { type AnyFn, asMethod, type Async } from "../shared/adapt.ts";
import { createShelves } from "../shared/shelves.ts";
import { buildCacheKey, encToFNV1A } from "./cache_key.ts";
import { Code } from "./code.ts";
import { SimpleMemoryStore } from "./memory_store.ts";
import { randomBetween } from "./random.ts";
import { failedWith } from "./result.ts";
import { printedAs } from "./source.ts";
import type { Result } from "./types.ts";

/** Where {@linkcode withCache} keeps results. */
export interface CacheStore {
  /** Succeeds with the stored result as its value. Anything else, a rejection included, is a miss. */
  get(key: string): Result | PromiseLike<Result>;
  /** Stores a whole result for `maxAgeMs`. It is not awaited, and its failure is ignored. */
  set(key: string, value: unknown, maxAgeMs?: number): unknown;
}

/**
 * The default lifetime of an entry: random, from three quarters of `maxAgeMs` to all of it.
 *
 * @example
 * ```ts
 * import { calculateCacheMaxAgeMs } from "@aid/async/compat/kintsugi";
 * import { assertGreaterOrEqual } from "@std/assert";
 *
 * assertGreaterOrEqual(calculateCacheMaxAgeMs(1_000), 750);
 * ```
 */
export function calculateCacheMaxAgeMs(maxAgeMs: number): number {
  return maxAgeMs === Infinity ? Infinity : randomBetween(maxAgeMs * 0.75, maxAgeMs);
}

/**
 * The default test of what to store: a success, or a failure with the code `NotFound`.
 *
 * @example
 * ```ts
 * import { Code, result, shouldCache } from "@aid/async/compat/kintsugi";
 * import { assert } from "@std/assert";
 *
 * assert(shouldCache(result.fail({ code: Code.NotFound })));
 * ```
 */
export function shouldCache(response: Result): boolean {
  return Boolean(response?.isSuccess) || failedWith(response, Code.NotFound);
}

/**
 * The default test of whether a call skips the stored result: none does.
 *
 * @example
 * ```ts
 * import { shouldInvalidateCache } from "@aid/async/compat/kintsugi";
 * import { assertFalse } from "@std/assert";
 *
 * assertFalse(shouldInvalidateCache(["ada"]));
 * ```
 */
export function shouldInvalidateCache(_args?: readonly unknown[]): boolean {
  return false;
}

/** Calls a store, whose outage must not fail the call that it was meant to speed up. */
async function tolerate<Value>(use: () => Value): Promise<Awaited<Value> | undefined> {
  try {
    return await use();
  } catch {
    return undefined;
  }
}

/**
 * Caches the results of `fn` by arguments. Concurrent misses each run. It forwards `this`.
 *
 * @example
 * ```ts
 * import { result, withCache } from "@aid/async/compat/kintsugi";
 * import { assertEquals } from "@std/assert";
 *
 * let loads = 0;
 * const getUser = withCache((_id: string) => result.ok(++loads), { maxAgeMs: 60_000 });
 * await getUser("ada");
 * assertEquals((await getUser("ada")).value, 1);
 * ```
 */
export function withCache<F extends AnyFn>(fn: F, options: {
  /** Default: a private store in memory. */
  cacheStore?: CacheStore | undefined;
  /** A part of every key. Change it to leave stored entries behind. Default: "v1". */
  version?: string | undefined;
  /** The longest life of an entry, in ms. Default, and for 0: four hours. */
  maxAgeMs?: number | undefined;
  /** Gives the key of a call. `fnHash` is the hash of the source of `fn`. */
  buildCacheKey?(fnHash: number, version: string, args: Parameters<F>): string;
  /** Gives the life of one entry, in ms. */
  calculateCacheMaxAgeMs?(maxAgeMs: number): number;
  /** Whether to store a result. */
  shouldCache?(response: Result): unknown;
  /** Whether a call skips the stored result. Its own result is still stored. */
  shouldInvalidateCache?(args: Parameters<F>): unknown;
} = {}): Async<F> {
  const version = options.version || "v1";
  const maxAgeMs = options.maxAgeMs || 14_400_000;
  const keyOf = options.buildCacheKey || buildCacheKey;
  const lifetimeOf = options.calculateCacheMaxAgeMs || calculateCacheMaxAgeMs;
  const isWorthStoring = options.shouldCache || shouldCache;
  const skipsRead = options.shouldInvalidateCache || shouldInvalidateCache;
  const fnHash = encToFNV1A(fn.toString());
  const store = options.cacheStore || new SimpleMemoryStore();
  // Nobody can see the keys of a private store, so it alone is free to use ones that do not collide.
  const locate: (args: unknown[]) => [CacheStore, string] = options.cacheStore || keyOf !== buildCacheKey
    ? (args) => [store, keyOf(fnHash, version, args as never)]
    : createShelves(() => new SimpleMemoryStore());

  const wrapper = asMethod(async ({ self, args }) => {
    const [store, key] = locate(args);
    let skips = skipsRead(args as never);
    if (isThenable(skips)) skips = await skips;
    if (!skips) {
      const stored = await tolerate(() => store.get(key));
      if (stored?.isSuccess) return stored.value;
    }
    const response = await fn.apply(self, args);
    let isStored = isWorthStoring(response as Result);
    if (isThenable(isStored)) isStored = await isStored;
    if (isStored) {
      const lifetime = lifetimeOf(maxAgeMs);
      keptAlive(tolerate(() => store.set(key, response, lifetime)));
    }
    return response;
  });
  return printedAs("withCache", fn, wrapper) as never;
}
