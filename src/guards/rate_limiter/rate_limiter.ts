import type { Call } from "../../core/call.ts";
import { keyOf } from "../../core/keys.ts";
import { markRefusal } from "../../core/outcome.ts";
import { Gate } from "../../core/queue/gate.ts";
import type { Claim } from "../../core/queue/resource.ts";
import type { AsyncFn, NoInfer } from "../../core/types.ts";
import { wrapInGuard } from "../../core/wrapper.ts";
import { type Clock, GuardClock } from "../../internal/clock.ts";
import { ExpiringMap } from "../../internal/expiring_map.ts";
import type { KeyMap } from "../../internal/key_map.ts";
import { sumOf } from "../../internal/maps.ts";
import { withRoundingMargin } from "../../internal/rounding.ts";
import { checkCost, costOf, hasNoBounds, RATE_LIMITER, type RateLimiterOptions } from "./options.ts";
import { RateWindow, type RateWindowOwner } from "./rate_window.ts";

function errorIfTooCostly(cost: number, call: Call, limit: number): RangeError | undefined {
  try {
    checkCost(cost, call, limit);
  } catch (error) {
    return markRefusal(error) as RangeError;
  }
}

/** The windows of one rate limiter. */
export class RateLimiter extends Gate<RateWindow> implements RateWindowOwner {
  readonly clock: Clock = new GuardClock();
  readonly takesLimiterBounds: boolean;
  limit: number;
  capacity: number;
  interval: number;
  readonly #options: RateLimiterOptions;
  readonly #windows = new ExpiringMap(this.clock, (key) => new RateWindow(this, key));

  constructor(options: RateLimiterOptions) {
    super("rateLimiter", options);
    this.#options = options;
    this.takesLimiterBounds = hasNoBounds(options);
    this.limit = options.limit;
    this.capacity = withRoundingMargin(options.limit);
    this.interval = options.interval;
  }

  protected get resources(): KeyMap<RateWindow> {
    return this.#windows.all;
  }

  claim(call: Call): Claim {
    const key = keyOf(this.#options.keyFn, call);
    // The callbacks go first: one that calls back in could have an unused window swept away.
    const cost = costOf(this.#options, call, this.limit);
    return { resource: this.#windows.get(key), cost };
  }

  peek(): { queued: number } {
    return { queued: sumOf(this.resources.values(), ({ queued }) => queued) };
  }

  peekKey(key: unknown): { queued: number; remaining: number; retryAfter: number } {
    const window = this.resources.get(this.#options.keyFn && key) ?? new RateWindow(this, key);
    const { queued, remaining } = window;
    return { queued, remaining, retryAfter: window.retryAfter(Math.min(1, this.limit)) };
  }

  /** Changes the quota, and turns away the waiting calls that it can never hold. Call `wakeAll` next. */
  setRate({ limit, interval }: Pick<RateLimiterOptions, "limit" | "interval">): void {
    const { limit: oldLimit, interval: oldInterval } = this;
    this.limit = limit;
    this.capacity = withRoundingMargin(limit);
    this.interval = interval;
    for (const window of this.resources.values()) {
      if (interval !== oldInterval) window.setInterval(interval);
      if (limit < oldLimit) window.recall();
    }
    const mayBeTooLow = limit < oldLimit && (this.#options.costFn !== undefined || limit < 1);
    if (mayBeTooLow) this.turnAway((call, cost) => errorIfTooCostly(cost, call, limit));
  }

  reset(): boolean {
    return [...this.resources.values()].map((window) => window.reset()).includes(true);
  }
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
    (checked: RateLimiterOptions) => new RateLimiter(checked),
  );
}
