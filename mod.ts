/**
 * Guards for async functions: cache, dedupe, retry, time limit, circuit breaker, concurrency and rate limits, pacing,
 * batching and hedging. Each wraps a function and returns one that is called the same way, so they stack.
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

export { byArgs } from "./src/core/by_args.ts";
export {
  BreakerOpenError,
  CODE_TIMED_OUT,
  GuardError,
  isTimeout,
  QueueFullError,
  StoreError,
  TimeoutError,
} from "./src/core/errors.ts";
export type { BreakerState, EventOptions, GuardEvent, GuardName } from "./src/core/events.ts";
export type { QueueOptions } from "./src/core/queue/queue_limits.ts";
export { setWaitUntil } from "./src/core/serverless/set_wait_until.ts";
export { sleep } from "./src/core/sleep.ts";
export type { Codec, OutageOptions, SharedCacheOptions, SharedStore, StoreOptions } from "./src/core/sharing.ts";
export type { Telemetry } from "./src/core/telemetry.ts";
export type { AnyFn, AsyncFn, FnWrapper, KeyFn, KeyOptions, NonNullish, SignalOptions } from "./src/core/types.ts";
export {
  type BatcherOptions,
  type BatchResults,
  type BatchValue,
  createBatcher,
} from "./src/guards/batcher/batcher.ts";
export { createBreaker } from "./src/guards/breaker/breaker.ts";
export type { BreakerOptions } from "./src/guards/breaker/options.ts";
export { createCacher } from "./src/guards/cacher/cacher.ts";
export type { CacherOptions, SetCachedOptions } from "./src/guards/cacher/options.ts";
export { createDeduper, type DeduperOptions } from "./src/guards/deduper.ts";
export { createFallback, type FallbackOptions } from "./src/guards/fallback.ts";
export { createHedger, type HedgerOptions } from "./src/guards/hedger.ts";
export { createLimiter } from "./src/guards/limiter/limiter.ts";
export type { LimiterOptions } from "./src/guards/limiter/options.ts";
export type { PacerOptions } from "./src/guards/pacer/options.ts";
export { createPacer } from "./src/guards/pacer/pacer.ts";
export type { RateLimiterOptions } from "./src/guards/rate_limiter/options.ts";
export { createRateLimiter } from "./src/guards/rate_limiter/rate_limiter.ts";
export { backoff, type BackoffOptions } from "./src/guards/retryer/backoff.ts";
export type { RetryerOptions } from "./src/guards/retryer/options.ts";
export { createRetryer } from "./src/guards/retryer/retryer.ts";
export type { SupersederOptions } from "./src/guards/superseder/options.ts";
export { createSuperseder } from "./src/guards/superseder/superseder.ts";
export { createTimekeeper, type TimekeeperOptions } from "./src/guards/timekeeper.ts";
// async-aid spells it with a capital K.
export type { TimekeeperOptions as TimeKeeperOptions } from "./src/guards/timekeeper.ts";
export { mapSettled } from "./src/jobs/map_settled.ts";
export type { MapSettledOptions, MapSettledResult } from "./src/jobs/types.ts";
export { expireCached, peekCached, setCached } from "./src/stack/controls/cached.ts";
export { pause, resume, whenIdle } from "./src/stack/controls/flow.ts";
export { isolateBreaker, resetLimiter, setConcurrency, setRateLimit } from "./src/stack/controls/limits.ts";
export { guard } from "./src/stack/guard.ts";
export { type GuardSnapshot, inspect, inspectKey } from "./src/stack/inspect.ts";
export type { FunctionOptions, GuardOptions, PolicyOptions } from "./src/stack/options.ts";
export { createPolicy, type Policy } from "./src/stack/policy.ts";
export { resetBreaker, resetCacher, resetDeduper, resetTags } from "./src/stack/reset.ts";
export { VERSION } from "./src/version.ts";
