import { invoke } from "../../core/wrapper.ts";
import { FixedLimiter } from "../../guards/limiter/fixed_limiter.ts";
import { type AnyFn, asFunction, type Async } from "../shared/adapt.ts";
import { positiveOr } from "../shared/numbers.ts";
import { printedAs } from "./source.ts";

/**
 * Makes one pool for many functions. Calls beyond its size wait in order of arrival.
 *
 * @example
 * ```ts
 * import { createWithPool } from "@aid/async/compat/kintsugi";
 * import { assertEquals } from "@std/assert";
 *
 * const steps: string[] = [];
 * const { withPool } = createWithPool({ concurrencyCount: 1 });
 * const both = Promise.all([withPool(() => steps.push("read"))(), withPool(() => steps.push("write"))()]);
 * assertEquals(steps, ["read"]);
 * await both;
 * ```
 */
export function createWithPool(options: {
  /** The most calls that run at once. Default, and for 0: 2. */
  concurrencyCount?: number | undefined;
} = {}): { withPool: <F extends AnyFn>(fn: F) => Async<F> } {
  const pool = new FixedLimiter({ concurrency: positiveOr(options.concurrencyCount, 2) });
  return { withPool: (fn) => printedAs("withPool", fn, asFunction(pool.wrap(invoke(fn)))) as never };
}

/**
 * Gives `fn` a pool of its own, with the options of {@linkcode createWithPool}. A call starts synchronously when a slot
 * is free.
 *
 * @example
 * ```ts
 * import { withPool } from "@aid/async/compat/kintsugi";
 * import { assertEquals } from "@std/assert";
 *
 * let started = 0;
 * const work = withPool(() => Promise.resolve(++started));
 * const all = Promise.all([work(), work(), work()]);
 * assertEquals(started, 2);
 * await all;
 * ```
 */
export function withPool<F extends AnyFn>(fn: F, options?: Parameters<typeof createWithPool>[0]): Async<F> {
  return createWithPool(options).withPool(fn);
}
