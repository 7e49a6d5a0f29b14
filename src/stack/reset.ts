import { checkFunction } from "../internal/check.ts";
import type { GuardName } from "../core/events.ts";
import { type Layer, layersOf } from "../core/layer.ts";
import type { AsyncFn } from "../core/types.ts";

/** Applies `clear` to every `guard` in the stack, and returns whether any had something to clear. */
function resetAll(name: string, wrapper: unknown, guard: GuardName, clear: (layer: Layer) => unknown): boolean {
  checkFunction(wrapper, name + ": wrapper");
  const found = layersOf(wrapper).filter((layer) => layer.guard === guard);
  // A deduper would hand work from before the reset to the next caller, and to the cache. Its keys need not be the
  // cacher's, so it lets go of them all.
  if (guard === "cacher" && found.length) resetDeduper(wrapper as AsyncFn);
  return found.filter(clear).length > 0;
}

/**
 * Makes every cacher in the stack `wrapper` forget `key`, or everything. A load that began earlier still answers its
 * callers, but stores nothing. Returns whether anything was cleared.
 *
 * @example
 * ```ts
 * import { createCacher, resetCacher } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * let loads = 0;
 * const getUser = createCacher((_id: string) => Promise.resolve(++loads), { keyFn: (id) => id });
 * await getUser("ada");
 * assertEquals(resetCacher(getUser, "ada"), true);
 * assertEquals(await getUser("ada"), 2);
 * ```
 */
export function resetCacher(wrapper: AsyncFn, key?: unknown): boolean {
  return resetAll("resetCacher", wrapper, "cacher", (layer) => layer.reset?.(key));
}

/**
 * Makes every cacher in the stack `wrapper` forget the values that carry one of `tags`. A load that began earlier still
 * answers its callers, but never stores such a value. Returns whether any value was cleared.
 *
 * @example
 * ```ts
 * import { createCacher, resetTags } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const getUser = createCacher((id: string) => Promise.resolve({ id, team: "red" }), {
 *   keyFn: (id) => id,
 *   tags: (user) => [user.team],
 * });
 * await getUser("ada");
 * assertEquals(resetTags(getUser, "blue"), false);
 * assertEquals(resetTags(getUser, "red"), true);
 * ```
 */
export function resetTags(wrapper: AsyncFn, ...tags: unknown[]): boolean {
  return resetAll("resetTags", wrapper, "cacher", (layer) => layer.resetTags?.(tags));
}

/**
 * Makes the next call for `key`, or for any key, run anew instead of joining the call in flight, which still answers
 * its own callers. It applies to every deduper in the stack `wrapper`, and returns whether there was such a call.
 *
 * @example
 * ```ts
 * import { createDeduper, resetDeduper } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * let loads = 0;
 * const load = createDeduper(() => Promise.resolve(++loads));
 * const first = load();
 * resetDeduper(load);
 * assertEquals(await Promise.all([first, load()]), [1, 2]);
 * ```
 */
export function resetDeduper(wrapper: AsyncFn, key?: unknown): boolean {
  return resetAll("resetDeduper", wrapper, "deduper", (layer) => layer.reset?.(key));
}

/**
 * Closes every breaker in the stack `wrapper`, for `key` or for all keys, and forgets its history. Calls that began
 * earlier no longer count. Returns whether there was anything to clear.
 *
 * @example
 * ```ts
 * import { createBreaker, inspect, resetBreaker } from "@aid/async";
 * import { assertEquals, assertRejects } from "@std/assert";
 *
 * const read = createBreaker(() => Promise.reject(new Error("down")), { minCalls: 1 });
 * await assertRejects(read);
 * resetBreaker(read);
 * assertEquals(inspect(read), [{ guard: "breaker", state: "closed" }]);
 * ```
 */
export function resetBreaker(wrapper: AsyncFn, key?: unknown): boolean {
  return resetAll("resetBreaker", wrapper, "breaker", (layer) => layer.reset?.(key));
}
