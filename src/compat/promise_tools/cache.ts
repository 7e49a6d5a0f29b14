import type { AnyFn, Async } from "../shared/adapt.ts";
import { Memory } from "../shared/memory.ts";

/**
 * Returns the identical promise, even a rejected one, for each key until more than `ttl` ms have passed since its call
 * began. Keys are compared as in a `Map`. With no `ttl`, nothing is cached.
 *
 * @example
 * ```ts
 * import { withCache } from "@aid/async/compat/promise-tools";
 * import { assertStrictEquals } from "@std/assert";
 *
 * const getUser = withCache((id: string) => Promise.resolve({ id }), (id) => id, 60_000);
 * assertStrictEquals(getUser("ada"), getUser("ada"));
 * ```
 */
export function withCache<F extends AnyFn>(fn: F, getKey: (...args: Parameters<F>) => unknown, ttl?: number): Async<F> {
  const promises = new Memory<Promise<unknown>>();
  // An entry is still good at exactly `ttl`, and the clock counts whole milliseconds.
  const lifetime = Math.floor(Number(ttl)) + 1;
  return ((...args: Parameters<F>) => {
    try {
      const key = getKey(...args);
      let promise = promises.get(key);
      if (promise) return promise;
      promise = Promise.resolve(fn(...args));
      if (lifetime > 0) promises.set(key, promise, lifetime);
      return promise;
    } catch (error) {
      return Promise.reject(error);
    }
  }) as never;
}
