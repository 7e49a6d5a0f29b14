/**
 * Guards for async functions: cache, dedupe, retry, time limit, circuit breaker, concurrency and rate limits, batching
 * and hedging. Each wraps a function and returns one that is called the same way, so they stack.
 *
 * ```ts
 * import { backoff, guard } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const getUser = guard((id: string) => Promise.resolve({ id }), {
 *   cache: { keyFn: (id) => id, ttl: 60_000 },
 *   retry: { maxRetries: 3, retryDelays: backoff() },
 *   timeout: 2_000,
 * });
 * assertEquals(await getUser("42"), { id: "42" });
 * ```
 *
 * @module
 */

// Bundlers keep this order, and it is one that compresses well: see `npm run size`.
export {
  BreakerOpenError,
  CODE_TIMED_OUT,
  GuardError,
  isTimeout,
  QueueFullError,
  StoreError,
  TimeoutError,
} from "./src/core/errors.ts";
export { VERSION } from "./src/version.ts";
export { createFallback, type FallbackOptions } from "./src/guards/fallback.ts";
export { byArgs } from "./src/core/by_args.ts";
export { type GuardSnapshot, inspect } from "./src/stack/inspect.ts";
export { createDeduper, type DeduperOptions } from "./src/guards/deduper.ts";
export { createRetryer, type RetryerOptions } from "./src/guards/retryer/retryer.ts";
export { createHedger, type HedgerOptions } from "./src/guards/hedger.ts";
export { sleep } from "./src/core/sleep.ts";
export { createSuperseder, type SupersederOptions } from "./src/guards/superseder.ts";
export {
  type BatcherOptions,
  type BatchResults,
  type BatchValue,
  createBatcher,
} from "./src/guards/batcher/batcher.ts";
export { createLimiter, type LimiterOptions } from "./src/guards/limiter/limiter.ts";
export { createRateLimiter, type RateLimiterOptions } from "./src/guards/rate_limiter/rate_limiter.ts";
export { type BreakerOptions, createBreaker } from "./src/guards/breaker/breaker.ts";
export { resetBreaker, resetCacher, resetDeduper, resetTags } from "./src/stack/reset.ts";
export { createPolicy, type Policy } from "./src/stack/policy.ts";
export { guard } from "./src/stack/guard.ts";
export { createTimekeeper, type TimekeeperOptions } from "./src/guards/timekeeper.ts";
export { backoff, type BackoffOptions } from "./src/guards/retryer/backoff.ts";
export { createCacher } from "./src/guards/cacher/cacher.ts";

export type { BreakerState, EventOptions, GuardEvent, GuardName } from "./src/core/events.ts";
export type { AsyncFn, KeyOptions, SignalOptions } from "./src/core/types.ts";
export type { QueueOptions } from "./src/core/wait_queue.ts";
export type { CacherOptions } from "./src/guards/cacher/options.ts";
export type { FunctionOptions, GuardOptions, PolicyOptions } from "./src/stack/options.ts";
