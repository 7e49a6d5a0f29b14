import { resultOf } from "../../core/outcome.ts";
import type { NoInfer } from "../../core/types.ts";
import { invoke } from "../../core/wrapper.ts";
import { retrying, type RetryPlan } from "../../guards/retryer/retry_loop.ts";
import { nameAfter } from "../../internal/objects.ts";
import { withAnswer } from "../../internal/promises.ts";
import { type AnyFn, asFunction, type Async } from "../shared/adapt.ts";
import { toDelay } from "../shared/numbers.ts";

/**
 * Programs read from an error unchecked, which compiles only with `any`.
 *
 * @internal
 */
// deno-lint-ignore no-explicit-any
type AnyFailure = any;

/**
 * The options of {@linkcode createRetryPolicy}.
 *
 * @internal
 */
type RetryPolicyOptions<Failure = AnyFailure> = {
  /** The most attempts after the first. Default: 0. */
  retries?: number | undefined;
  /** The wait before the first retry, in ms. Default: 0. */
  retryTime?: number | undefined;
  /** What each wait is multiplied by to give the next. Default: 2. */
  retryFactor?: number | undefined;
  /** Sees every failure, the last one too. A falsy answer ends the retries. */
  shouldRetry?: ((error: Failure) => unknown) | undefined;
};

/**
 * Makes a decorator that retries failures with exponential waits, and rejects with the last error. `Failure` is the
 * type that `shouldRetry` takes an error to have.
 *
 * @example
 * ```ts
 * import { createRetryPolicy } from "@aid/async/compat/promises-fn-utils";
 * import { assertEquals } from "@std/assert";
 *
 * let attempts = 0;
 * const retried = createRetryPolicy({ retries: 3, retryTime: 1, shouldRetry: (error) => error.status >= 500 });
 * const send = retried(() => ++attempts < 3 ? Promise.reject({ status: 503 }) : Promise.resolve("sent"));
 * assertEquals(await send(), "sent");
 * ```
 */
export function createRetryPolicy<Failure = AnyFailure>(
  options?: RetryPolicyOptions<NoInfer<Failure>>,
): <F extends AnyFn>(fn: F) => Async<F>;
/** The same with no type parameter, which `Parameters<typeof createRetryPolicy>` would take for `unknown`. */
export function createRetryPolicy(options?: RetryPolicyOptions): <F extends AnyFn>(fn: F) => Async<F>;
export function createRetryPolicy(options: RetryPolicyOptions = {}): <F extends AnyFn>(fn: F) => Async<F> {
  const { retries = 0, retryTime = 0, retryFactor = 2, shouldRetry } = options;
  const plan: RetryPlan = (retry, outcome) => {
    const done = retry - 1;
    return withAnswer(
      shouldRetry ? shouldRetry(resultOf(outcome)) : true,
      (wantsRetry) => wantsRetry && done < retries ? toDelay(retryTime * retryFactor ** done) : undefined,
    );
  };
  return (fn) => nameAfter(fn, asFunction(retrying(invoke(fn), plan))) as never;
}
