import type { EventOptions } from "../core/events.ts";
import type { SharedCacheOptions, StoreOptions } from "../core/sharing.ts";
import type { Telemetry } from "../core/telemetry.ts";
import type { OneOrArray, SignalOptions } from "../core/types.ts";
import type { BreakerOptions } from "../guards/breaker/options.ts";
import type { CacherOptions } from "../guards/cacher/options.ts";
import type { DeduperOptions } from "../guards/deduper.ts";
import type { FallbackOptions } from "../guards/fallback.ts";
import type { HedgerOptions } from "../guards/hedger.ts";
import type { LimiterOptions } from "../guards/limiter/options.ts";
import type { PacerOptions } from "../guards/pacer/options.ts";
import type { RateLimiterOptions } from "../guards/rate_limiter/options.ts";
import type { RetryerOptions } from "../guards/retryer/options.ts";

/** The guards that belong to one function. In a stack, `cache` and `dedupe` must name their `keyFn`. */
export interface FunctionOptions<Args extends unknown[] = unknown[], Value = unknown, Other = never>
  extends SignalOptions {
  /** Appears in the events and error messages of this function's calls. It replaces the name of a policy. */
  name?: string | undefined;
  /** The options of {@linkcode createFallback}. */
  fallback?: FallbackOptions<Args, Other> | undefined;
  /** The options of {@linkcode createCacher}. */
  cache?:
    | (CacherOptions<Args, Value> & StoreOptions & SharedCacheOptions & { keyFn: (...args: Args) => unknown })
    | undefined;
  /** The options of {@linkcode createDeduper}. */
  dedupe?: (DeduperOptions<Args> & { keyFn: (...args: Args) => unknown }) | undefined;
}

/** The guards that several functions can share: the options of {@linkcode createPolicy}. */
export interface PolicyOptions<Args extends unknown[] = unknown[], Value = unknown>
  extends SignalOptions, EventOptions {
  /** Names the backend. It appears as `name` on events, and in front of the library's error messages. */
  name?: string | undefined;
  /** Spans and metrics, from `createTelemetry` of `@aid/async/otel`. It needs a `name`. */
  telemetry?: Telemetry | undefined;
  /** The time limit of a whole call, in ms, with its retries and queueing. */
  deadline?: number | undefined;
  /** The options of {@linkcode createRetryer}. */
  retry?: RetryerOptions<Value> | undefined;
  /** The options of {@linkcode createHedger}. */
  hedge?: HedgerOptions | undefined;
  /** The options of {@linkcode createBreaker}. */
  breaker?: (BreakerOptions<Args, Value> & StoreOptions) | undefined;
  /** The options of {@linkcode createPacer}. */
  pace?: PacerOptions<Args, Value> | undefined;
  /** The options of {@linkcode createLimiter}. */
  limit?: (LimiterOptions<Args> & StoreOptions) | undefined;
  /** The options of {@linkcode createRateLimiter}, or an array of such quotas, all of which hold at once. */
  rateLimit?: OneOrArray<RateLimiterOptions<Args> & StoreOptions> | undefined;
  /** The time limit of one attempt, in ms. Queueing is not counted. */
  timeout?: number | undefined;
}

/** The options of {@linkcode guard}. */
export interface GuardOptions<Args extends unknown[] = unknown[], Value = unknown, Other = never>
  extends FunctionOptions<Args, Value, Other>, PolicyOptions<Args, Value> {}
