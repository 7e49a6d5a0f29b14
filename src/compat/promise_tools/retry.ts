import type { Outcome } from "../../core/outcome.ts";
import { invoke } from "../../core/wrapper.ts";
import { retrying, type RetryPlan } from "../../guards/retryer/retry_loop.ts";
import { nameAfter } from "../../internal/objects.ts";
import { type AnyFn, asFunction, type Async } from "../shared/adapt.ts";
import { namedError } from "../shared/named_error.ts";
import { toDelay } from "../shared/numbers.ts";

function refuse(option: string, rule: string, value: unknown): never {
  throw namedError("InvalidRetryOptions", `withRetry: ${option} must be a number ${rule}, received ${value}`);
}

/**
 * Calls `fn` again for as long as `shouldRetry` says so. It sees every outcome, as `(null, value)` or `(error, null)`.
 * When the retries run out, the call rejects with an `Error` named `RetryLimitExceedError`.
 *
 * @throws {Error} Named `InvalidRetryOptions`, for an option that is out of range or is given as `undefined`.
 *
 * @example
 * ```ts
 * import { withRetry } from "@aid/async/compat/promise-tools";
 * import { assertEquals } from "@std/assert";
 *
 * let polls = 0;
 * const poll = withRetry(() => Promise.resolve(++polls), (error, value) => error || value < 3, { timeout: 1 });
 * assertEquals(await poll(), 3);
 * ```
 */
export function withRetry<F extends AnyFn>(
  fn: F,
  // deno-lint-ignore no-explicit-any
  shouldRetry: (error: any, value: Awaited<ReturnType<F>>) => unknown,
  options?: {
    /** The most attempts after the first. Default: 10. */
    limit?: number;
    /** The pause between attempts, in ms. It is not a time limit. Default: 100. */
    timeout?: number;
  },
): Async<F> {
  const { limit, timeout } = { limit: 10, timeout: 100, ...options };
  if (!(limit > 0)) refuse("limit", "above 0", limit);
  if (!(timeout >= 0)) refuse("timeout", "of 0 or more", timeout);

  async function wantsRetry(outcome: Outcome): Promise<unknown> {
    if (outcome.status !== "fulfilled") return shouldRetry(outcome.error, null as never);
    try {
      return await shouldRetry(null, outcome.value as never);
    } catch {
      // Predicates are often written for errors alone, and trip over the null.
      return false;
    }
  }

  const plan: RetryPlan = async (retry, outcome) => {
    if (!await wantsRetry(outcome)) return;
    if (retry - 1 >= limit) throw namedError("RetryLimitExceedError", "fail after retry");
    return toDelay(timeout);
  };
  return nameAfter(fn, asFunction(retrying(invoke(fn), plan, () => true))) as never;
}
