import type { GuardLayer } from "../../core/layer.ts";
import type { AsyncFn, NoInfer } from "../../core/types.ts";
import { wrapInGuard } from "../../core/wrapper.ts";
import { BREAKER, type BreakerOptions } from "./options.ts";
import { RejectingBreaker } from "./rejecting_breaker.ts";
import { WaitingBreaker } from "./waiting_breaker.ts";

/** `name` is that of the stack or policy. */
export function breakerLayer(options: BreakerOptions, name?: string): GuardLayer {
  return options.whenOpen === "wait" ? new WaitingBreaker(options, name) : new RejectingBreaker(options, name);
}

/**
 * Stops calling `fn` while too many calls fail. An open breaker rejects at once with `BreakerOpenError`, or with
 * `whenOpen: "wait"` makes calls wait. After `cooldown` it admits `probes` calls, which close it or open it again.
 * Aborted calls never count.
 *
 * @example
 * ```ts
 * import { BreakerOpenError, createBreaker } from "@aid/async";
 * import { assertRejects } from "@std/assert";
 *
 * const read = createBreaker(() => Promise.reject(new Error("down")), { minCalls: 2 });
 * await assertRejects(read, Error, "down");
 * await assertRejects(read, Error, "down");
 * await assertRejects(read, BreakerOpenError);
 * ```
 */
export function createBreaker<F extends AsyncFn>(
  fn: F,
  options?: BreakerOptions<Parameters<F>, Awaited<ReturnType<F>>>,
): NoInfer<F>;
/** The same for a function that may return a plain value or a thenable. */
export function createBreaker<This, Args extends unknown[], Result>(
  fn: (this: This, ...args: Args) => Result,
  options?: NoInfer<BreakerOptions<Args, Awaited<Result>>, Args>,
): (this: This, ...args: Args) => Promise<Awaited<Result>>;
export function createBreaker(fn: unknown, options?: unknown): unknown {
  return wrapInGuard("createBreaker", fn, options, BREAKER, breakerLayer);
}
