import { now } from "../internal/clock.ts";
import { emitter } from "../core/events.ts";
import type { Layer } from "../core/layer.ts";
import { backoff } from "../guards/retryer/backoff.ts";
import { retrying, type RetryPlan } from "../guards/retryer/retry_loop.ts";
import { delayBefore } from "../guards/retryer/retryer.ts";
import { createBudgets } from "./budgets.ts";
import { callOf } from "./fetch_call.ts";
import { replay } from "./exchange.ts";
import type { FetchOptions, FetchRetryOptions } from "./options.ts";
import { retryAfter } from "./retry_after.ts";
import { isMalformed, retryTest, wasTurnedAway } from "./verdicts.ts";

/** The retryer of `createFetch`. `stack` tells it of the guards around and inside it. */
export function retryLayer(options: FetchRetryOptions, stack: FetchOptions): Layer {
  const { maxRetries = 2, retryDelays = backoff(), maxRetryAfter = 60_000 } = options;
  const { canRetry = (error: unknown) => !wasTurnedAway(error) } = options;
  const { deadline = Infinity } = stack;
  const mayBeTurnedAway = !!(stack.breaker ?? stack.limit ?? stack.rateLimit);
  const budgets = options.budget && createBudgets(options.budget);
  const emit = emitter("retryer", options);

  const plan: RetryPlan = async (retry, failed, outcome, args, scope) => {
    if (retry > maxRetries) return;
    if ((failed && (isMalformed(outcome) || await canRetry(outcome) === false)) || scope?.aborted) return;
    const { exchange, origin, started } = callOf(args);
    const asked = failed ? undefined : retryAfter((outcome as Response).headers);
    if (asked !== undefined && asked > maxRetryAfter) return;
    const delay = asked ?? delayBefore(retry, outcome, retryDelays);
    // A wait that the deadline would cut short can only swap a real outcome for a `TimeoutError`.
    if (deadline < Infinity && now() + delay >= started + deadline) return;
    if (budgets && !budgets.get(origin).spend()) return void emit?.({ type: "refused", key: origin, error: outcome });
    emit?.({ type: "retry", retry, delay, error: outcome });
    // A response stays open through the wait only if it may yet be the answer.
    if (!mayBeTurnedAway) exchange.discard(outcome);
    else if (!failed || !wasTurnedAway(outcome)) exchange.previous = { failed, outcome };
    return delay;
  };

  return {
    guard: "retryer",
    wrap(next) {
      const run = retrying(next, plan, retryTest(options) as (value: unknown) => boolean);
      return (self, args, scope) => {
        const { exchange, origin, repeatable } = callOf(args);
        budgets?.get(origin).earn();
        if (!repeatable) return next(self, args, scope);
        return run(self, args, scope).catch((error) => {
          const { previous } = exchange;
          if (!previous || !wasTurnedAway(error)) throw error;
          return replay(previous);
        });
      };
    },
  };
}
