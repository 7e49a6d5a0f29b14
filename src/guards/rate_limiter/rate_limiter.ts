import { type Call, named } from "../../core/call.ts";
import { emitter, type EventOptions } from "../../core/events.ts";
import { keyOf } from "../../core/keys.ts";
import type { Gate } from "../../core/queue/gate.ts";
import { QueueLimits, type QueueOptions } from "../../core/queue/queue_limits.ts";
import { soleGate } from "../../core/queue/sole_gate.ts";
import type { AsyncFn, KeyOptions, NoInfer } from "../../core/types.ts";
import { wrapInGuard } from "../../core/wrapper.ts";
import {
  checkCount,
  checkFunction,
  checkNonNegative,
  checkNumber,
  checkPositive,
  type Schema,
} from "../../internal/check.ts";
import { GuardClock } from "../../internal/clock.ts";
import { ExpiringMap } from "../../internal/expiring_map.ts";
import { sumOf } from "../../internal/maps.ts";
import { withRoundingMargin } from "../../internal/rounding.ts";
import { RateWindow, type RateWindowConfig } from "./rate_window.ts";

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
export function costOf({ costFn, limit }: RateLimiterOptions, { self, args, name }: Call): number {
  if (!costFn && limit >= 1) return 1;
  const cost = costFn ? costFn.apply(self, args) : 1;
  const rule = `from 0 to the limit of ${limit}`;
  checkNumber(cost, named(name, "The cost of a call (costFn)"), rule, (n) => n >= 0 && n <= withRoundingMargin(limit));
  return cost;
}

export function rateLimiterGate(options: RateLimiterOptions): Gate {
  const { limit, interval } = options;
  const config: RateWindowConfig = {
    clock: new GuardClock(),
    capacity: withRoundingMargin(limit),
    interval,
    queueLimits: new QueueLimits(options, emitter("rateLimiter", options)),
  };
  const windows = new ExpiringMap(config.clock, (key) => new RateWindow(config, key));
  return {
    guard: "rateLimiter",
    queueLimits: config.queueLimits,
    peek: () => ({ queued: sumOf(windows.all.values(), ({ queued }) => queued) }),
    claim(call) {
      const key = keyOf(options.keyFn, call);
      // The callbacks go first: one that calls back in could have an unused window swept away.
      const cost = costOf(options, call);
      return { resource: windows.get(key), cost };
    },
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
  options: NoInfer<RateLimiterOptions<Args>, Args>,
): (this: This, ...args: Args) => Promise<Awaited<Result>>;
export function createRateLimiter(fn: unknown, options?: unknown): unknown {
  return wrapInGuard(
    "createRateLimiter",
    fn,
    options,
    RATE_LIMITER,
    (checked: RateLimiterOptions) => soleGate(rateLimiterGate(checked)),
  );
}
