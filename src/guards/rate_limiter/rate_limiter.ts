import {
  checkCount,
  checkFunction,
  checkNonNegative,
  checkNumber,
  checkPositive,
  type Schema,
} from "../../internal/check.ts";
import { create } from "../../core/wrapper.ts";
import { emitter, type EventOptions } from "../../core/events.ts";
import { createHistories } from "../../internal/expiring_map.ts";
import { keyed, sumOver } from "../../core/keys.ts";
import type { Layer } from "../../core/layer.ts";
import { refuse } from "../../core/outcome.ts";
import type { AsyncFn, KeyOptions } from "../../core/types.ts";
import type { QueueOptions } from "../../core/wait_queue.ts";
import { createRateWindow } from "./rate_window.ts";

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

/** The cost of a call. It throws when no window could ever hold it. */
export function costOf({ costFn, limit }: RateLimiterOptions, self: unknown, args: unknown[]): number {
  if (!costFn && limit >= 1) return 1;
  const cost = costFn ? costFn.apply(self, args) : 1;
  checkNumber(cost, "The cost of a call (costFn)", `from 0 to the limit of ${limit}`, (n) => n >= 0 && n <= limit);
  return cost;
}

export function rateLimiterLayer(options: RateLimiterOptions): Layer {
  const emit = emitter("rateLimiter", options);
  const windows = createHistories((key) => createRateWindow(options, emit, key));
  return {
    guard: "rateLimiter",
    peek: () => ({ queued: sumOver(windows.all, (window) => window.queue.size) }),
    wrap: (next) =>
      keyed(options.keyFn, (key, self, args, scope) => {
        const cost = costOf(options, self, args);
        return windows.get(key).run(next, self, args, scope, cost);
      }, refuse),
  };
}

/**
 * Spaces calls out, so that no span of `interval` ms, wherever it begins, holds starts that cost more than `limit`.
 * Calls that do not fit wait in order of arrival.
 *
 * @example
 * ```ts
 * import { createRateLimiter } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * let sent = 0;
 * const send = createRateLimiter(() => Promise.resolve(++sent), { limit: 2, interval: 10 });
 * const all = Promise.all([send(), send(), send()]);
 * assertEquals(sent, 2);
 * assertEquals(await all, [1, 2, 3]);
 * ```
 */
export function createRateLimiter<F extends AsyncFn>(fn: F, options: RateLimiterOptions<Parameters<F>>): NoInfer<F>;
/** The same for a function that may return a plain value or a thenable. */
export function createRateLimiter<This, Args extends unknown[], Result>(
  fn: (this: This, ...args: Args) => Result,
  options: NoInfer<RateLimiterOptions<Args>>,
): (this: This, ...args: Args) => Promise<Awaited<Result>>;
export function createRateLimiter(fn: unknown, options?: unknown): unknown {
  return create("createRateLimiter: ", fn, options, RATE_LIMITER, rateLimiterLayer);
}
