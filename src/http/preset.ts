import type { BreakerPreset } from "../guards/breaker/circuits.ts";
import type { LimiterPreset } from "../guards/limiter/adaptive_limiter.ts";
import type { PacerPreset } from "../guards/pacer/pacer.ts";
import { invalid } from "../internal/check.ts";
import type { GuardOptions } from "../stack/options.ts";
import { createPipeline, type Pipeline } from "../stack/pipeline.ts";
import { type Row, rowsInsideCache } from "../stack/table.ts";
import { fetchDeduper } from "./dedupe.ts";
import { fetchHedger } from "./hedge.ts";
import type { FetchArgs, FetchOptions } from "./options.ts";
import type { FetchCall } from "./request/fetch_call.ts";
import { trackJudging } from "./response/judging.ts";
import { fetchRetryer } from "./retry.ts";
import { endingOfResponse, isServerError, isThrottling } from "./verdicts.ts";
import { spentFor } from "./waits.ts";

type FetchCallback<Result> = ((...args: FetchArgs) => Result) | undefined;

/** Turns a callback of the user's, which takes the arguments of `fetch`, into one that takes a call. */
function onCall<Result>(callback: FetchCallback<Result>): ((call: FetchCall) => Result) | undefined {
  return callback && ((call) => callback(...call.outgoing.toArgs()));
}

/** Keys a guard by origin, unless it has a `keyFn` of its own. */
function perOrigin<Options extends { keyFn?: FetchCallback<unknown> }>(
  { keyFn, ...options }: Options,
): Omit<Options, "keyFn"> & { keyFn(call: FetchCall): unknown } {
  return { ...options, keyFn: onCall(keyFn) ?? ((call) => call.origin) };
}

/** A near miss, such as an origin with a slash after it, would otherwise isolate nothing. */
function checkOrigin(key: unknown, name: string): void {
  if (typeof key === "string" && originOf(key) === key) return;
  invalid(key, name, 'an origin, spelt as "https://api.example" is');
}

function originOf(url: string): string | undefined {
  try {
    const { protocol, host } = new URL(url);
    return `${protocol}//${host}`;
  } catch {
    return undefined;
  }
}

/** The options of `createFetch` as those of a stack around a function that takes a `FetchCall`. */
function stackOptions(options: FetchOptions): GuardOptions<[FetchCall], Response> {
  const { retry = {}, dedupe, breaker, limit, rateLimit = [] } = options;
  const pace = options.pace === true ? {} : options.pace || undefined;
  const forBreaker: BreakerPreset = { checkKey: breaker?.keyFn ? undefined : checkOrigin };
  const forPacer: PacerPreset = { spentFor };
  const forLimiter: LimiterPreset = { endingOfValue: endingOfResponse };
  return {
    ...options,
    dedupe: dedupe ? { keyFn: (call) => call.dedupeKey } : undefined,
    retry: retry === false ? undefined : retry,
    breaker: breaker &&
      { ...perOrigin(breaker), ...forBreaker, isBadResult: trackJudging(breaker.isBadResult ?? isServerError) },
    pace: pace && { ...perOrigin(pace), ...forPacer, isBadResult: trackJudging(pace.isBadResult ?? isThrottling) },
    limit: limit && { ...perOrigin(limit), ...forLimiter, priorityFn: onCall(limit.priorityFn) },
    rateLimit: [rateLimit].flat().map((quota) => ({ ...perOrigin(quota), costFn: onCall(quota.costFn) })),
  };
}

/** The pipeline of `guard`, with the keys, verdicts and delays that HTTP calls for. `options` must be checked. */
export function fetchPipeline(options: FetchOptions): Pipeline {
  const presets: Partial<Record<Row["option"], Row["create"]>> = {
    dedupe: fetchDeduper,
    retry: (retry) => fetchRetryer(retry, options),
    hedge: (hedge) => fetchHedger(hedge, options),
  };
  const rows = rowsInsideCache().map((row) => ({ ...row, create: presets[row.option] ?? row.create }));
  return createPipeline(rows, stackOptions(options) as GuardOptions);
}
