import { invoke } from "../../core/wrapper.ts";
import { retrying, type RetryPlan } from "../../guards/retryer/retry_loop.ts";
import { withAnswer } from "../../internal/promises.ts";
import { type AnyFn, asMethod, type Async } from "../shared/adapt.ts";
import { toDelay } from "../shared/numbers.ts";
import { Code } from "./code.ts";
import { randomBetween } from "./random.ts";
import { failedWith } from "./result.ts";
import { printedAs } from "./source.ts";
import type { Result } from "./types.ts";

/**
 * The default wait before a retry: random, up to a bound that grows with `retryNumber`, which counts from 0.
 *
 * @example
 * ```ts
 * import { calculateRetryDelayMs } from "@aid/async/compat/kintsugi";
 * import { assertLessOrEqual } from "@std/assert";
 *
 * assertLessOrEqual(calculateRetryDelayMs(200, 600, 2, 1), 400);
 * ```
 */
export function calculateRetryDelayMs(
  firstDelayMs: number,
  maxDelayMs: number,
  timeFactor: number,
  retryNumber: number,
): number {
  return randomBetween(0, Math.min(firstDelayMs * timeFactor ** retryNumber, maxDelayMs));
}

/**
 * The default test of whether to retry: any failure but `CircuitSuspended`, while retries remain.
 *
 * @example
 * ```ts
 * import { result, shouldRetry } from "@aid/async/compat/kintsugi";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals([shouldRetry(result.fail("down"), 2, 3), shouldRetry(result.fail("down"), 3, 3)], [true, false]);
 * ```
 */
export function shouldRetry(response: Result, retryNumber: number, maxRetries: number): boolean {
  return Boolean(response?.isFailure) && retryNumber < maxRetries && !failedWith(response, Code.CircuitSuspended);
}

/**
 * Calls `fn` again while it returns a failure, and returns the last result. A rejection is passed on, not retried. It
 * forwards `this`.
 *
 * @example
 * ```ts
 * import { result, withRetry } from "@aid/async/compat/kintsugi";
 * import { assertEquals } from "@std/assert";
 *
 * let attempts = 0;
 * const send = withRetry(() => ++attempts < 3 ? result.fail("busy") : result.ok("sent"), { firstDelayMs: 1 });
 * assertEquals((await send()).value, "sent");
 * ```
 */
export function withRetry<F extends AnyFn>(fn: F, options: {
  /** The bound of the first wait, in ms. Default, and for 0: 200. */
  firstDelayMs?: number | undefined;
  /** The bound of every wait, in ms. Default, and for 0: 600. */
  maxDelayMs?: number | undefined;
  /** What each bound is multiplied by to give the next. Default, and for 0: 2. */
  timeFactor?: number | undefined;
  /** The most attempts after the first. Default: 3. */
  maxRetries?: number | undefined;
  /** Gives the wait before a retry, in ms. */
  calculateRetryDelayMs?(firstDelayMs: number, maxDelayMs: number, timeFactor: number, retryNumber: number): number;
  /** Sees every result, and says whether to retry. Nothing else enforces `maxRetries`. */
  shouldRetry?(response: Result, retryNumber: number, maxRetries: number): unknown;
} = {}): Async<F> {
  const firstDelayMs = options.firstDelayMs || 200;
  const maxDelayMs = options.maxDelayMs || 600;
  const timeFactor = options.timeFactor || 2;
  const maxRetries = options.maxRetries === 0 ? 0 : options.maxRetries || 3;
  const delayOf = options.calculateRetryDelayMs || calculateRetryDelayMs;
  const wantsRetry = options.shouldRetry || shouldRetry;
  const plan: RetryPlan = (retry, outcome) => {
    if (outcome.status !== "fulfilled") return undefined;
    return withAnswer(
      wantsRetry(outcome.value as Result, retry - 1, maxRetries),
      (retries) => retries ? toDelay(delayOf(firstDelayMs, maxDelayMs, timeFactor, retry - 1)) : undefined,
    );
  };
  return printedAs("withRetry", fn, asMethod(retrying(invoke(fn), plan, () => true))) as never;
}
