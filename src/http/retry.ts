import type { Call } from "../core/call.ts";
import type { GuardLayer } from "../core/layer.ts";
import { isRefusal, type Outcome, unwrap } from "../core/outcome.ts";
import { backoff } from "../guards/retryer/backoff.ts";
import type { RetryerOptions } from "../guards/retryer/options.ts";
import { retryerLayer } from "../guards/retryer/retryer.ts";
import { budgetsByOrigin } from "./budgets.ts";
import { fetchCallOf } from "./fetch_call.ts";
import type { FetchOptions, FetchRetryOptions } from "./options.ts";
import { retryAfter } from "./retry_after.ts";
import { buffering } from "./send.ts";
import { isMalformed, retryTest } from "./verdicts.ts";

/** The retryer of `createFetch`. `stack` tells it of the guards around and inside it. */
export function fetchRetryer(options: FetchRetryOptions, stack: FetchOptions): GuardLayer {
  const { maxRetries = 2, retryDelays = backoff(), maxRetryAfter = 60_000, budget, onEvent } = options;
  const { canRetry = (error: unknown) => !isRefusal(error) } = options;
  const { deadline = Infinity } = stack;
  const budgets = budget && budgetsByOrigin(budget);
  const mayBeRefused = (stack.breaker ?? stack.limit ?? stack.rateLimit) !== undefined;

  function delayFor(call: Call, outcome: Outcome, usualDelay: () => number): number | undefined {
    const asked = outcome.status === "fulfilled" ? retryAfter((outcome.value as Response).headers) : undefined;
    if (asked !== undefined && asked > maxRetryAfter) return undefined;
    const delay = asked ?? usualDelay();
    // A wait that the deadline would cut short can only swap a real outcome for a `TimeoutError`.
    const passesDeadline = deadline < Infinity && fetchCallOf(call).elapsed + delay >= deadline;
    return passesDeadline ? undefined : delay;
  }

  /** A response stays open through the wait only if it may yet be the answer. */
  function onRetry(call: Call, outcome: Outcome): void {
    const { exchange } = fetchCallOf(call);
    if (!mayBeRefused) exchange.discard(outcome);
    else if (outcome.status !== "refused") exchange.previous = outcome;
  }

  /** Where a guard has turned the retry away, the caller gets what the last attempt that was sent gave. */
  function answerWithPrevious(call: Call, error: unknown): unknown {
    const { previous } = fetchCallOf(call).exchange;
    if (!previous || !isRefusal(error)) throw error;
    return unwrap(previous);
  }

  const retryer = retryerLayer({
    maxRetries,
    retryDelays,
    canRetry: (error) => !isMalformed(error) && canRetry(error),
    isBadResult: retryTest(options) as RetryerOptions["isBadResult"],
    onEvent,
  }, {
    isRepeatable: (call) => fetchCallOf(call).repeatable,
    budgetOf: budgets && ((call) => budgets(fetchCallOf(call).origin)),
    budgetKeyOf: (call) => fetchCallOf(call).origin,
    delayFor,
    onRetry,
  });

  return {
    ...retryer,
    wrap(next) {
      const run = retryer.wrap(next);
      return buffering(retryer.activity!, (call) => run(call).catch((error) => answerWithPrevious(call, error)));
    },
  };
}
