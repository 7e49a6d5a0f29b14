import type { EventOptions } from "../core/events.ts";
import type { StoreOptions } from "../core/sharing.ts";
import { checkTelemetry, type Telemetry } from "../core/telemetry.ts";
import type { OneOrArray } from "../core/types.ts";
import type { BreakerOptions } from "../guards/breaker/options.ts";
import { HEDGER, type HedgerOptions } from "../guards/hedger.ts";
import type { LimiterOptions } from "../guards/limiter/options.ts";
import { PACER, type PacerOptions } from "../guards/pacer/options.ts";
import type { RateLimiterOptions } from "../guards/rate_limiter/options.ts";
import { RETRYER, type RetryerOptions } from "../guards/retryer/options.ts";
import {
  arrayOf,
  checkBoolean,
  checkCount,
  checkFunction,
  checkNonNegative,
  checkNumber,
  checkPositive,
  invalid,
  nested,
  type Rule,
  type Schema,
} from "../internal/check.ts";
import { rulesOf } from "../stack/pipeline.ts";
import { rowsInsideCache } from "../stack/table.ts";
import { checkMethod } from "./request/method.ts";

/**
 * A call as the `fetch` option, `keyFn`, `priorityFn` and `costFn` get it: an absolute URL or a `Request`, and a copy
 * of the caller's `init`.
 *
 * @example
 * ```ts
 * import { createFetch, type FetchArgs } from "@aid/async/http";
 *
 * const writesCostMore = (...[_input, init]: FetchArgs) => init.body ? 5 : 1;
 * createFetch({ rateLimit: { limit: 100, interval: 1_000, costFn: writesCostMore } });
 * ```
 */
export type FetchArgs = [input: string | Request, init: RequestInit];

/** What sends an attempt. */
export type Fetch = (...args: FetchArgs) => Promise<Response>;

/**
 * The `retry` option of {@linkcode createFetch}: the retryer's options, and those that HTTP adds. Here `maxRetries` is
 * 2 by default and `retryDelays` is `backoff()`, and each origin has its own `budget`.
 *
 * @example
 * ```ts
 * import { createFetch, type FetchRetryOptions } from "@aid/async/http";
 *
 * const retry: FetchRetryOptions = { maxRetries: 5, statuses: [429, 503], methods: ["GET", "POST"] };
 * createFetch({ retry });
 * ```
 */
export interface FetchRetryOptions<Reply = Response> extends RetryerOptions<Reply> {
  /** The statuses that are worth a retry. Default: 408, 429, 500, 502, 503 and 504, or none beside `isBadResult`. */
  statuses?: readonly number[] | undefined;
  /**
   * The methods that may be retried and hedged, in any letter case. A request with an `Idempotency-Key` header always
   * may. Default: GET, HEAD, OPTIONS, TRACE, PUT and DELETE.
   */
  methods?: readonly string[] | undefined;
  /** The longest wait that a server may ask for, in ms. A response that asks for more is returned. Default: 60,000. */
  maxRetryAfter?: number | undefined;
}

/**
 * The options of {@linkcode createFetch}. `Args` and `Reply` differ only around the `fetch` of another package.
 *
 * @example
 * ```ts
 * import { createFetch, type FetchOptions } from "@aid/async/http";
 *
 * const options: FetchOptions = { timeout: 2_000, dedupe: true, limit: { concurrency: 8 } };
 * createFetch(options);
 * ```
 */
export interface FetchOptions<Args extends unknown[] = FetchArgs, Reply = Response> extends EventOptions {
  /** Names the backend. It appears as `name` on events, and in front of the library's error messages. */
  name?: string | undefined;
  /** Spans and metrics, from `createTelemetry` of `@aid/async/otel`. It needs a `name`. */
  telemetry?: Telemetry | undefined;
  /** What sends each attempt. Default: the global `fetch`, looked up at each attempt. */
  fetch?: ((...args: Args) => Promise<Reply>) | undefined;
  /** How to retry, or `false` not to. Default: twice, with `backoff()`. */
  retry?: FetchRetryOptions<Reply> | false | undefined;
  /**
   * The time limit of one attempt, in ms, until its headers arrive or, with `buffer`, its body. Queueing is not
   * counted.
   */
  timeout?: number | undefined;
  /** The time limit of a whole call, in ms, with its retries and queueing. The body is counted only with `buffer`. */
  deadline?: number | undefined;
  /**
   * The longest that one read of a body may wait, in ms. It then fails with `TimeoutError`, and the connection closes.
   */
  bodyTimeout?: number | undefined;
  /**
   * Whether each attempt reads its whole body, so that time limits, `limit`, the breaker and retries cover it. Past
   * `maxBytes` of decoded body, 64 MiB by default, the call rejects with a `RangeError`. Default: `false`.
   */
  buffer?: boolean | { maxBytes?: number | undefined } | undefined;
  /** Whether GET and HEAD calls that agree in everything share the request in flight. Default: `false`. */
  dedupe?: boolean | undefined;
  /** The options of a breaker for each origin. By default 5xx, network errors and timeouts count against it. */
  breaker?: (BreakerOptions<Args, Reply> & StoreOptions) | undefined;
  /**
   * `true`, or the options of a pacer for each origin. The server then also directs retries, of any method: with a 429
   * or a 529, a 403 or a 413 that names a wait, or `x-should-retry`. Default: `false`.
   */
  pace?: boolean | PacerOptions<Args, Reply> | undefined;
  /** The options of a limiter for each origin. An attempt holds its slot for as long as `timeout` would count. */
  limit?: (LimiterOptions<Args> & StoreOptions) | undefined;
  /** The options of a rate limiter for each origin, or an array of such quotas. Retries and hedges count too. */
  rateLimit?: OneOrArray<RateLimiterOptions<Args> & StoreOptions> | undefined;
  /** The options of a hedger, for the requests that are safe to repeat. */
  hedge?: Omit<HedgerOptions, "signalAt"> | undefined;
}

function checkStatus(value: unknown, name: string): void {
  checkNumber(value, name, "a whole number from 100 to 999", (n) => Number.isInteger(n) && n >= 100 && n <= 999);
}

function checkRetry(value: unknown, name: string): object | void {
  if (value === false) return;
  if (typeof value !== "object" || value === null) invalid(value, name, "an object or false");
  const http = { statuses: arrayOf(checkStatus), methods: arrayOf(checkMethod), maxRetryAfter: checkNonNegative };
  return nested({ rules: { ...RETRYER.rules, ...http } })(value, name);
}

/** The rule for an option that is a switch, or else holds options of its own. */
function booleanOr(schema: Schema): Rule {
  return (value, name) => {
    if (typeof value === "boolean") return;
    if (typeof value !== "object" || value === null) invalid(value, name, "true, false or an object");
    return nested(schema)(value, name);
  };
}

/** The rules of the table of guards, but for the options that differ in HTTP. */
export function fetchRules(): Schema["rules"] {
  const { signalAt: _, ...hedgeRules } = HEDGER.rules;
  return {
    fetch: checkFunction,
    ...rulesOf(rowsInsideCache()),
    dedupe: checkBoolean,
    retry: checkRetry,
    hedge: nested({ ...HEDGER, rules: hedgeRules }),
    pace: booleanOr(PACER),
    bodyTimeout: checkPositive,
    buffer: booleanOr({ rules: { maxBytes: checkCount } }),
    onEvent: checkFunction,
    telemetry: checkTelemetry,
  };
}
