// The controls that read and write the values of a cacher.

import type { Guard } from "../../core/layer.ts";
import { guardsOf } from "../../core/registry.ts";
import type { AsyncFn, NoInfer } from "../../core/types.ts";
import type { Cache } from "../../guards/cacher/cache.ts";
import { SET_CACHED, type SetCachedOptions } from "../../guards/cacher/options.ts";
import { checkExactOptions, checkFunction } from "../../internal/check.ts";
import { isThenable } from "../../internal/promises.ts";
import { resetAll, resetScope } from "../reset.ts";

/** The cachers that hold the results of `wrapper`, outermost first. There is at least one. */
export function allCachersOf(control: string, wrapper: unknown): Guard[] {
  checkFunction(wrapper, `${control}: wrapper`);
  const cachers = [];
  for (const one of guardsOf(wrapper)) {
    // A cacher inside a batcher holds whole batches.
    if (one.guard === "batcher") break;
    if (one.guard === "cacher") cachers.push(one);
  }
  if (cachers.length === 0) throw new TypeError(`${control} needs a wrapper that has a cacher`);
  return cachers;
}

/** As {@linkcode allCachersOf}, where they must all be local. */
function cachersOf(control: string, wrapper: unknown): Cache[] {
  const cachers = allCachersOf(control, wrapper);
  if (cachers.some(({ isShared }) => isShared)) {
    throw new TypeError(`${control} cannot act on a cacher that is shared on Redis`);
  }
  return cachers as Cache[];
}

/** Checks the value and the options of a write, and returns a copy of those. */
export function checkWrite(control: string, value: unknown, options: SetCachedOptions): SetCachedOptions {
  const given = checkExactOptions(options, `${control}: `, SET_CACHED);
  if (isThenable(value)) throw new TypeError(`${control}: value must not be a promise; await it first`);
  return given;
}

/** Runs `change` as a reset runs: the stack's dedupers forget their work first, and `onEvict` hears of it last. */
function changeCachers(control: string, wrapper: unknown, change: (cacher: Guard) => boolean | undefined): boolean {
  return resetAll(resetScope(control, wrapper, "cacher"), change);
}

/**
 * Stores `value` under `key`, which is what `keyFn` returns, as if a load had just given it. A load that is running
 * does not overwrite it. Returns whether it is stored: one that is too large or has no lifetime only drops the old one.
 *
 * @throws {TypeError} If `wrapper` has no cacher, or the cacher's `ttl` or `tags` is a function and `options` lacks it.
 *
 * @example
 * ```ts
 * import { createCacher, setCached } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const getUser = createCacher((id: string) => Promise.resolve({ id, team: "red" }), { keyFn: (id) => id });
 * setCached(getUser, "ada", { id: "ada", team: "blue" });
 * assertEquals(await getUser("ada"), { id: "ada", team: "blue" });
 * ```
 */
export function setCached<F extends AsyncFn>(
  wrapper: F,
  key: unknown,
  value: NoInfer<Awaited<ReturnType<F>>>,
  options: SetCachedOptions = {},
): boolean {
  const cachers = cachersOf("setCached", wrapper);
  const given = checkWrite("setCached", value, options);
  // Every cacher accepts the write before any makes it.
  const writes = new Map<Guard, () => boolean>(cachers.map((one) => [one, one.prepareWrite(key, value, given)]));
  return changeCachers("setCached", wrapper, (cacher) => {
    const isStored = writes.get(cacher)?.();
    // The result is that of the outermost, which is the one that calls read from.
    return cacher === cachers[0] && isStored;
  });
}

/**
 * What is stored under `key`, and whether it has expired. It starts no load, sends no event and does not count as a
 * use. A cached rejection gives `undefined`.
 *
 * @throws {TypeError} If `wrapper` has no cacher.
 *
 * @example
 * ```ts
 * import { createCacher, peekCached } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const square = createCacher((n: number) => Promise.resolve(n * n), { keyFn: (n) => n });
 * assertEquals(peekCached(square, 3), undefined);
 * await square(3);
 * assertEquals(peekCached(square, 3), { value: 9, stale: false });
 * ```
 */
export function peekCached<F extends AsyncFn>(
  wrapper: F,
  key?: unknown,
): { value: Awaited<ReturnType<F>>; stale: boolean } | undefined {
  return cachersOf("peekCached", wrapper)[0]!.peekValue(key) as ReturnType<typeof peekCached<F>>;
}

/**
 * Ends the freshness of `key`, or of every key, and starts its stale windows. Unlike a reset, it leaves a value to
 * serve if the next load fails. A load that began earlier stores nothing. Returns whether a value was fresh or loading.
 *
 * @throws {TypeError} If `wrapper` has no cacher.
 *
 * @example
 * ```ts
 * import { createCacher, expireCached, peekCached } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const getRates = createCacher(() => Promise.resolve("rates"), { staleIfError: 600_000 });
 * await getRates();
 * expireCached(getRates);
 * assertEquals(peekCached(getRates), { value: "rates", stale: true });
 * ```
 */
export function expireCached(wrapper: AsyncFn, key?: unknown): boolean {
  const outermost = cachersOf("expireCached", wrapper)[0]!;
  if (key !== undefined) outermost.checkKey(key, "expireCached: key");
  // Those further in are reset. A stale value that they served would be stored as fresh by the outermost.
  return changeCachers("expireCached", wrapper, (one) => one === outermost ? outermost.expire(key) : one.reset?.(key));
}
