import type { EventOptions } from "../core/events.ts";
import type { QueueOptions } from "../core/queue/queue_limits.ts";
import type { Codec, OutageOptions, SharedCacheOptions } from "../core/sharing.ts";
import { BREAKER, type BreakerOptions } from "../guards/breaker/options.ts";
import { CACHER, type CacherOptions } from "../guards/cacher/options.ts";
import { LIMITER, type LimiterOptions } from "../guards/limiter/options.ts";
import { RATE_LIMITER, type RateLimiterOptions } from "../guards/rate_limiter/options.ts";
import {
  checkFiniteCount,
  checkFunction,
  checkPositiveCount,
  checkString,
  invalid,
  nested,
  type Rule,
  type Schema,
} from "../internal/check.ts";
import { checkCodec } from "./cacher/codec.ts";
import type { RedisSubscriber } from "./connection/client.ts";
import { checkSubscriber } from "./connection/subscription.ts";
import { checkPositiveSpan, checkSpan } from "./timing.ts";

/** The options of {@linkcode createRedisGuards}. Its `onEvent` hears the events of all its guards. */
export interface RedisGuardsOptions extends EventOptions {
  /** How every Redis key begins. It keeps one application's guards apart from another's. */
  prefix: string;
  /** A second connection, on which waiters are woken and local tiers are cleared. Default: none, and waiters poll. */
  subscriber?: RedisSubscriber | undefined;
  /** After how many ms of silence Redis counts as down. A backlog that it works off is no silence. Default: 250. */
  timeout?: number | undefined;
  /** For how many ms a lock, a slot or a probe's place outlives a holder that has died. Default: 10,000. */
  lease?: number | undefined;
  /** What calls do while Redis is down: use in-process guards, or reject with `StoreError`. Default: `"local"`. */
  whenDown?: "local" | "reject" | undefined;
  /** How many processes share the guards. During an outage each takes that share of a limit. Default: 1. */
  replicas?: number | undefined;
  /** Hears that the outage of one of its guards is over, once for each `storeDown` event. */
  onRecover?: (() => unknown) | undefined;
  /** The codec of the cachers that name none. Default: JSON, refusing values that would come back different. */
  codec?: Codec | undefined;
}

/** What every shared guard takes besides the options of its local twin. */
export interface SharedOptions<Args extends unknown[] = unknown[]> extends OutageOptions {
  /** Guards of one kind with the same `prefix` and `name` share their state, in whatever process they are. */
  name: string;
  /** Gives the key of a call. State is kept per key, and 1 is not "1". With no `keyFn` there is one state. */
  keyFn?: ((...args: Args) => string | number) | undefined;
}

/** The options of a shared cacher. Those of the local one that it leaves out cannot be shared. */
export interface SharedCacherOptions<Args extends unknown[] = unknown[], Value = unknown>
  extends
    SharedOptions<Args>,
    SharedCacheOptions,
    Omit<
      CacherOptions<Args, Value>,
      "keyFn" | "cacheRejection" | "maxEntries" | "maxSize" | "sizeFn" | "canServeStale" | "tags" | "onEvict"
    > {
  /** How long a value is fresh, in ms from when it was stored. It must be finite. */
  ttl: number | ((value: Value, ...args: Args) => number);
  /** The tags under which `shared.resetTags` finds a value. As with keys, 1 is not "1". */
  tags?: ((value: Value, ...args: Args) => readonly (string | number)[]) | undefined;
}

/** The options of a shared limiter. The queue, and so `maxQueue` and `priorityFn`, is each process's own. */
export interface SharedLimiterOptions<Args extends unknown[] = unknown[]>
  extends SharedOptions<Args>, Omit<LimiterOptions<Args>, "keyFn" | "adaptive"> {}

/** The options of a shared rate limiter. The queue, and so `maxQueue`, is each process's own. */
export interface SharedRateLimiterOptions<Args extends unknown[] = unknown[]>
  extends SharedOptions<Args>, Omit<RateLimiterOptions<Args>, "keyFn"> {}

/** The options of a shared breaker. */
export interface SharedBreakerOptions<Args extends unknown[] = unknown[], Value = unknown>
  extends
    SharedOptions<Args>,
    Omit<BreakerOptions<Args, Value>, "keyFn" | "consecutive" | "whenOpen" | keyof QueueOptions> {}

function unshareable(why: string, harmless?: unknown): Rule {
  return (value, name) => {
    if (value !== harmless) invalid(value, name, `left out, since it cannot be shared: ${why}`);
  };
}

function checkWhenDown(value: unknown, name: string): void {
  if (value !== "local" && value !== "reject") invalid(value, name, '"local" or "reject"');
}

function shared(twin: Schema, rules: Schema["rules"] = {}, required: string[] = []): Schema {
  return {
    rules: { name: checkString, whenDown: checkWhenDown, onRecover: checkFunction, ...twin.rules, ...rules },
    required: ["name", ...twin.required ?? [], ...required],
  };
}

export const REDIS_GUARDS: Schema = {
  rules: {
    prefix: checkString,
    timeout: checkPositiveSpan,
    lease: checkPositiveSpan,
    whenDown: checkWhenDown,
    codec: checkCodec,
    onEvent: checkFunction,
    subscriber: checkSubscriber,
    replicas: checkFiniteCount,
    onRecover: checkFunction,
  },
  required: ["prefix"],
};

export const SHARED_CACHER: Schema = shared(CACHER, {
  ttl(value, name) {
    if (typeof value !== "function") checkSpan(value, name);
  },
  staleWhileRevalidate: checkSpan,
  staleIfError: checkSpan,
  codec: checkCodec,
  local: nested({ rules: { ttl: checkPositiveSpan, maxEntries: checkPositiveCount }, required: ["ttl"] }),
  cacheRejection: unshareable("an error does not survive the trip to another process", false),
  maxEntries: unshareable("Redis evicts by its own maxmemory-policy", Infinity),
  maxSize: unshareable("Redis evicts by its own maxmemory-policy"),
  sizeFn: unshareable("Redis evicts by its own maxmemory-policy"),
  canServeStale: unshareable("have fn return a value such as null for a record that is gone"),
  onEvict: unshareable("Redis drops values without telling any process"),
}, ["ttl"]);

export const SHARED_LIMITER: Schema = shared(LIMITER, {
  adaptive: unshareable("each process would learn a limit of its own", false),
});

export const SHARED_RATE_LIMITER: Schema = shared(RATE_LIMITER, { interval: checkPositiveSpan });

export const SHARED_BREAKER: Schema = shared(BREAKER, {
  window: checkPositiveSpan,
  cooldown: checkPositiveSpan,
  consecutive: unshareable("the calls of several processes are in no row"),
  whenOpen: unshareable("only a breaker in this process can make calls wait", "reject"),
});
