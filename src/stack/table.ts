import type { EventOptions } from "../core/events.ts";
import type { GuardLayer } from "../core/layer.ts";
import { breakerLayer } from "../guards/breaker/breaker.ts";
import { BREAKER } from "../guards/breaker/options.ts";
import { Cache } from "../guards/cacher/cache.ts";
import { CACHER } from "../guards/cacher/options.ts";
import { DEDUPER, deduperLayer } from "../guards/deduper.ts";
import { FALLBACK, fallbackLayer } from "../guards/fallback.ts";
import { HEDGER, hedgerLayer } from "../guards/hedger.ts";
import { limiterLayer } from "../guards/limiter/limiter.ts";
import { LIMITER } from "../guards/limiter/options.ts";
import { PACER } from "../guards/pacer/options.ts";
import { Pacer } from "../guards/pacer/pacer.ts";
import { RATE_LIMITER } from "../guards/rate_limiter/options.ts";
import { RateLimiter } from "../guards/rate_limiter/rate_limiter.ts";
import { RETRYER } from "../guards/retryer/options.ts";
import { retryerLayer } from "../guards/retryer/retryer.ts";
import { timekeeperLayer } from "../guards/timekeeper.ts";
import { checkNonNegative, nested, oneOrArrayOf, type Rule } from "../internal/check.ts";
import type { GuardOptions } from "./options.ts";
import { localOrShared } from "./shared_guards.ts";

/** One kind of guard that a stack can have. */
export interface Row {
  /** The option that turns it on. */
  readonly option: keyof GuardOptions;
  /** Whether the functions of a policy share one, or each has its own. */
  readonly owner: "policy" | "function";
  readonly check: Rule;
  /** The options of each guard that the option's value asks for. Default: the value is the options of one guard. */
  expand?(value: never): EventOptions[];
  /** Makes one local guard. The breaker and all gates become one step, admission, in the place of the first of them. */
  create(options: never, stackName: string | undefined): GuardLayer;
}

// The rows are made on demand, since a call at the top of a module would keep them in every bundle.

/** The table of guards, from the outside in. */
export function allRows(): Row[] {
  // In a stack a cache must name its key. Without one, it would hand one caller's data to another.
  const cacheSchema = { ...CACHER, required: ["keyFn"] };
  return [
    { option: "fallback", owner: "function", check: nested(FALLBACK), create: fallbackLayer },
    {
      option: "cache",
      owner: "function",
      check: localOrShared("cache", cacheSchema),
      create: (options) => new Cache(options),
    },
    ...rowsInsideCache(),
  ];
}

/** The rest of the table. `createFetch` has only these, and so leaves the cacher out of its bundle. */
export function rowsInsideCache(): Row[] {
  const dedupeSchema = { ...DEDUPER, required: ["keyFn"] };
  return [
    { option: "dedupe", owner: "function", check: nested(dedupeSchema), create: (options) => deduperLayer(options) },
    timeLimitRow("deadline", "deadline"),
    { option: "retry", owner: "policy", check: nested(RETRYER), create: (options) => retryerLayer(options) },
    { option: "hedge", owner: "policy", check: nested(HEDGER), create: hedgerLayer },
    { option: "breaker", owner: "policy", check: localOrShared("breaker", BREAKER), create: breakerLayer },
    { option: "pace", owner: "policy", check: nested(PACER), create: (options) => new Pacer(options) },
    { option: "limit", owner: "policy", check: localOrShared("limit", LIMITER), create: limiterLayer },
    {
      option: "rateLimit",
      owner: "policy",
      check: oneOrArrayOf(localOrShared("rateLimit", RATE_LIMITER)),
      expand: (quotas) => [quotas].flat(),
      create: (options) => new RateLimiter(options),
    },
    timeLimitRow("timeout", "timekeeper"),
  ];
}

function timeLimitRow(option: "deadline" | "timeout", guard: "deadline" | "timekeeper"): Row {
  return {
    option,
    owner: "policy",
    check: checkNonNegative,
    expand: (timeout) => [{ timeout } as EventOptions],
    create: (options) => timekeeperLayer(options, guard),
  };
}
