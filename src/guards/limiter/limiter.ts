import type { GuardLayer } from "../../core/layer.ts";
import type { AsyncFn, NoInfer } from "../../core/types.ts";
import { wrapInGuard } from "../../core/wrapper.ts";
import { AdaptiveLimiter } from "./adaptive_limiter.ts";
import { FixedLimiter } from "./fixed_limiter.ts";
import { LIMITER, type LimiterOptions } from "./options.ts";

export function limiterLayer(options: LimiterOptions): GuardLayer {
  return options.adaptive ? new AdaptiveLimiter(options) : new FixedLimiter(options);
}

/**
 * Lets at most `concurrency` calls run at once, and queues the rest. A call that finds a slot free starts at once, and
 * holds the slot until `fn` settles, even if its caller has left. With `adaptive`, it finds the best limit up to
 * `concurrency` by itself.
 *
 * @example
 * ```ts
 * import { createLimiter, inspect, sleep } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const work = createLimiter(sleep, { concurrency: 2 });
 * const all = Promise.all([work(1), work(1), work(1)]);
 * assertEquals(inspect(work), [{ guard: "limiter", running: 2, queued: 1 }]);
 * await all;
 * ```
 */
export function createLimiter<F extends AsyncFn>(fn: F, options: LimiterOptions<Parameters<F>>): NoInfer<F>;
/** The same for a function that may return a plain value or a thenable. */
export function createLimiter<This, Args extends unknown[], Result>(
  fn: (this: This, ...args: Args) => Result,
  options: NoInfer<LimiterOptions<Args>, Args>,
): (this: This, ...args: Args) => Promise<Awaited<Result>>;
export function createLimiter(fn: unknown, options?: unknown): unknown {
  return wrapInGuard("createLimiter", fn, options, LIMITER, limiterLayer);
}
