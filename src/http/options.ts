import type { EventOptions } from "../core/events.ts";
import type { BreakerOptions } from "../guards/breaker/options.ts";
import { HEDGER, type HedgerOptions } from "../guards/hedger.ts";
import type { LimiterOptions } from "../guards/limiter/options.ts";
import type { RateLimiterOptions } from "../guards/rate_limiter/options.ts";
import { RETRYER, type RetryerOptions } from "../guards/retryer/options.ts";
import {
  arrayOf,
  checkBoolean,
  checkFunction,
  checkNonNegative,
  checkNumber,
  invalid,
  nested,
  type Schema,
} from "../internal/check.ts";
import { rulesOf } from "../stack/pipeline.ts";
import { rowsInsideCache } from "../stack/table.ts";
import { checkMethod } from "./method.ts";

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
export interface FetchRetryOptions extends RetryerOptions<Response> {
  /** The statuses that are worth a retry. Default: 408, 429, 500, 502, 503 and 504, or none beside `isBadResult`. */
  statuses?: readonly number[] | undefined;
  /**
   * The methods that may be retried and hedged, in any letter case. A request with an `Idempotency-Key` header always
   * may. Default: GET, HEAD, OPTIONS, TRACE, PUT and DELETE.
   */
  methods?: readonly string[] | undefined;
  /** The longest `Retry-After` to wait out, in ms. A response that asks for more is returned. Default: 60,000. */
  maxRetryAfter?: number | undefined;
}

/**
 * The options of {@linkcode createFetch}.
 *
 * @example
 * ```ts
 * import { createFetch, type FetchOptions } from "@aid/async/http";
 *
 * const options: FetchOptions = { timeout: 2_000, dedupe: true, limit: { concurrency: 8 } };
 * createFetch(options);
 * ```
 */
export interface FetchOptions extends EventOptions {
  /** Names the backend. It appears as `name` on events, and in front of the library's error messages. */
  name?: string | undefined;
  /** What sends each attempt. Default: the global `fetch`, looked up at each attempt. */
  fetch?: ((...args: FetchArgs) => Promise<Response>) | undefined;
  /** How to retry, or `false` not to. Default: twice, with `backoff()`. */
  retry?: FetchRetryOptions | false | undefined;
  /** The time limit of one attempt, in ms, until its headers arrive. Queueing and the response body are not counted. */
  timeout?: number | undefined;
  /** The time limit of a whole call, in ms, with its retries and queueing. The response body is not counted. */
  deadline?: number | undefined;
  /** Whether GET and HEAD calls that agree in everything share the request in flight. Default: `false`. */
  dedupe?: boolean | undefined;
  /** The options of a breaker for each origin. By default 5xx, network errors and timeouts count against it. */
  breaker?: BreakerOptions<FetchArgs, Response> | undefined;
  /** The options of a limiter for each origin. An attempt holds its slot until its headers arrive. */
  limit?: LimiterOptions<FetchArgs> | undefined;
  /** The options of a rate limiter for each origin, or an array of such quotas. Retries and hedges count too. */
  rateLimit?: RateLimiterOptions<FetchArgs> | readonly RateLimiterOptions<FetchArgs>[] | undefined;
  /** The options of a hedger, for the requests that may be retried. */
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

/** The rules of the table of guards, but for the options that differ in HTTP. */
export function fetchRules(): Schema["rules"] {
  const { signalAt: _, ...hedgeRules } = HEDGER.rules;
  const { pace: _pace, ...rules } = rulesOf(rowsInsideCache());
  return {
    fetch: checkFunction,
    ...rules,
    dedupe: checkBoolean,
    retry: checkRetry,
    hedge: nested({ ...HEDGER, rules: hedgeRules }),
    onEvent: checkFunction,
  };
}
