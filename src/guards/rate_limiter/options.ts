import { type Call, named } from "../../core/call.ts";
import type { EventOptions } from "../../core/events.ts";
import type { QueueOptions } from "../../core/queue/queue_limits.ts";
import type { KeyOptions } from "../../core/types.ts";
import {
  checkCount,
  checkFunction,
  checkNonNegative,
  checkNumber,
  checkPositive,
  type Schema,
} from "../../internal/check.ts";
import { withRoundingMargin } from "../../internal/rounding.ts";

/** The options of {@linkcode createRateLimiter}. */
export interface RateLimiterOptions<Args extends unknown[] = unknown[]>
  extends KeyOptions<Args>, QueueOptions, EventOptions {
  /** The most that the calls which start within one `interval` may cost, per key. */
  limit: number;
  /** The length of the sliding window, in ms. */
  interval: number;
  /** Gives the cost of a call. A cost above `limit` rejects with a `RangeError`. Default: every call costs 1. */
  costFn?: ((...args: Args) => number) | undefined;
}

export const RATE_LIMITER: Schema = {
  rules: {
    limit: checkPositive,
    interval: checkPositive,
    costFn: checkFunction,
    maxQueue: checkCount,
    queueTimeout: checkNonNegative,
    keyFn: checkFunction,
    onEvent: checkFunction,
  },
  required: ["limit", "interval"],
};

/** The cost of a call. It throws when no window of `limit` could ever hold it. */
export function costOf({ costFn }: RateLimiterOptions, call: Call, limit: number): number {
  if (!costFn && limit >= 1) return 1;
  const cost = costFn ? costFn.apply(call.self, call.args) : 1;
  checkCost(cost, call, limit);
  return cost;
}

export function checkCost(cost: number, { name }: Call, limit: number): void {
  const rule = `from 0 to the limit of ${limit}`;
  checkNumber(cost, named(name, "The cost of a call (costFn)"), rule, (n) => n >= 0 && n <= withRoundingMargin(limit));
}

/** Whether a quota was given neither of its queue options. `Infinity` counts as given. */
export function hasNoBounds({ maxQueue, queueTimeout }: QueueOptions): boolean {
  return maxQueue === undefined && queueTimeout === undefined;
}
