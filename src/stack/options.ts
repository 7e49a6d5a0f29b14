import { checkFunction, checkNonNegative, checkPosition, nested, type Schema } from "../internal/check.ts";
import type { EventOptions } from "../core/events.ts";
import type { SignalOptions } from "../core/types.ts";
import { BREAKER, type BreakerOptions } from "../guards/breaker/breaker.ts";
import { CACHER, type CacherOptions } from "../guards/cacher/options.ts";
import { DEDUPER, type DeduperOptions } from "../guards/deduper.ts";
import { FALLBACK, type FallbackOptions } from "../guards/fallback.ts";
import { HEDGER, type HedgerOptions } from "../guards/hedger.ts";
import { LIMITER, type LimiterOptions } from "../guards/limiter/limiter.ts";
import { RATE_LIMITER, type RateLimiterOptions } from "../guards/rate_limiter/rate_limiter.ts";
import { RETRYER, type RetryerOptions } from "../guards/retryer/retryer.ts";

/** The guards that belong to one function. In a stack, `cache` and `dedupe` must name their `keyFn`. */
export interface FunctionOptions<Args extends unknown[] = unknown[], Value = unknown, Other = never>
  extends SignalOptions {
  /** The options of {@linkcode createFallback}. */
  fallback?: FallbackOptions<Args, Other> | undefined;
  /** The options of {@linkcode createCacher}. */
  cache?: (CacherOptions<Args, Value> & { keyFn: (...args: Args) => unknown }) | undefined;
  /** The options of {@linkcode createDeduper}. */
  dedupe?: (DeduperOptions<Args> & { keyFn: (...args: Args) => unknown }) | undefined;
}

/** The guards that several functions can share: the options of {@linkcode createPolicy}. */
export interface PolicyOptions<Args extends unknown[] = unknown[], Value = unknown>
  extends SignalOptions, EventOptions {
  /** The time limit of a whole call, in ms, with its retries and queueing. */
  deadline?: number | undefined;
  /** The options of {@linkcode createRetryer}. */
  retry?: RetryerOptions<Value> | undefined;
  /** The options of {@linkcode createHedger}. */
  hedge?: HedgerOptions | undefined;
  /** The options of {@linkcode createBreaker}. */
  breaker?: BreakerOptions<Args, Value> | undefined;
  /** The options of {@linkcode createLimiter}. */
  limit?: LimiterOptions<Args> | undefined;
  /** The options of {@linkcode createRateLimiter}. */
  rateLimit?: RateLimiterOptions<Args> | undefined;
  /** The time limit of one attempt, in ms. Queueing is not counted. */
  timeout?: number | undefined;
}

/** The options of {@linkcode guard}. */
export interface GuardOptions<Args extends unknown[] = unknown[], Value = unknown, Other = never>
  extends FunctionOptions<Args, Value, Other>, PolicyOptions<Args, Value> {}

// The rules are made on demand, since a call at the top of a module would keep them in every bundle.

export function functionRules(): Schema["rules"] {
  // Without a key, the one shared slot would hand one caller's data to another.
  return {
    fallback: nested(FALLBACK),
    cache: nested({ ...CACHER, required: ["keyFn"] }),
    dedupe: nested({ ...DEDUPER, required: ["keyFn"] }),
    signalAt: checkPosition,
  };
}

export function policyRules(): Schema["rules"] {
  return {
    deadline: checkNonNegative,
    retry: nested(RETRYER),
    hedge: nested(HEDGER),
    breaker: nested(BREAKER),
    limit: nested(LIMITER),
    rateLimit: nested(RATE_LIMITER),
    timeout: checkNonNegative,
    signalAt: checkPosition,
    onEvent: checkFunction,
  };
}
