import type { Call } from "../core/call.ts";
import type { GuardLayer } from "../core/layer.ts";
import { isRefusal, type Outcome, unwrap } from "../core/outcome.ts";
import { backoff } from "../guards/retryer/backoff.ts";
import { retryerLayer } from "../guards/retryer/retryer.ts";
import { budgetsByOrigin } from "./budgets.ts";
import type { FetchOptions, FetchRetryOptions } from "./options.ts";
import { fetchCallOf } from "./request/fetch_call.ts";
import { BodyTooLongError } from "./response/buffer.ts";
import { bufferingUpload } from "./send.ts";
import { isMalformed, retryTest, serverDirection } from "./verdicts.ts";
import { retryWait } from "./waits.ts";

/** The retryer of `createFetch`. `stack` tells it of the guards around and inside it. */
export function fetchRetryer(options: FetchRetryOptions, stack: FetchOptions): GuardLayer {
  const { maxRetries = 2, retryDelays = backoff(), maxRetryAfter = 60_000, budget, onEvent } = options;
  const { canRetry = (error: unknown) => !isRefusal(error) } = options;
  const { deadline = Infinity } = stack;
  const budgets = budget && budgetsByOrigin(budget);
  const mayBeRefused = Boolean(stack.breaker || stack.pace || stack.limit || stack.rateLimit);
  const isWorthRetrying = retryTest(stack);

  function isBadValue(response: Response, call: Call): unknown {
    return fetchCallOf(call).isRepeatable ? isWorthRetrying(response) : serverDirection(response);
  }

  function mayRetry(call: Call, outcome: Outcome): boolean {
    const { isRepeatable, isRedirectedWrite } = fetchCallOf(call);
    if (isRedirectedWrite) return false;
    if (outcome.status === "fulfilled") return true;
    // After an error, nobody knows whether the server has acted.
    return isRepeatable && !isMalformed(outcome.error) && !(outcome.error instanceof BodyTooLongError);
  }

  function delayFor(call: Call, outcome: Outcome, usualDelay: () => number): number | undefined {
    // A wait that the deadline would cut short can only swap a real outcome for a `TimeoutError`.
    const isInTime = (ms: number) => deadline === Infinity || fetchCallOf(call).elapsed + ms < deadline;
    const isAcceptable = (ms: number) => ms <= maxRetryAfter && isInTime(ms);
    const asked = outcome.status === "fulfilled" ? retryWait(outcome.value as Response, isAcceptable) : undefined;
    if (asked !== undefined) return isAcceptable(asked) ? asked : undefined;
    const delay = usualDelay();
    return isInTime(delay) ? delay : undefined;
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

  const retryer = retryerLayer({ maxRetries, retryDelays, canRetry, onEvent }, {
    isRetryable: (call) => fetchCallOf(call).isRetryable,
    isBadValue,
    mayRetry,
    budgetOf: budgets && ((call) => budgets(fetchCallOf(call).origin)),
    budgetKeyOf: (call) => fetchCallOf(call).origin,
    delayFor,
    onRetry,
  });

  return {
    ...retryer,
    wrap(next) {
      const run = retryer.wrap(next);
      return bufferingUpload(retryer.activity!, (call) => run(call).catch((error) => answerWithPrevious(call, error)));
    },
  };
}
