import { type EventOptions, withOuterHook } from "../core/events.ts";
import type { GuardLayer } from "../core/layer.ts";
import { SignalArgs } from "../core/signal_args.ts";
import type { AsyncFn, NoInfer } from "../core/types.ts";
import { wrapInGuard } from "../core/wrapper.ts";
import { checkExactOptions, type Schema } from "../internal/check.ts";
import { sharedBreakerLayer } from "./breaker/breaker.ts";
import { sharedCacherLayer } from "./cacher/cacher.ts";
import { EXACT_JSON } from "./cacher/codec.ts";
import { commandsOf, type RedisClient } from "./client.ts";
import { sharedLimiterLayer } from "./limiter/limiter.ts";
import {
  REDIS_GUARDS,
  type RedisGuardsOptions,
  SHARED_BREAKER,
  SHARED_CACHER,
  SHARED_LIMITER,
  SHARED_RATE_LIMITER,
  type SharedBreakerOptions,
  type SharedCacherOptions,
  type SharedLimiterOptions,
  type SharedRateLimiterOptions,
} from "./options.ts";
import { sharedRateLimiterLayer } from "./rate_limiter/rate_limiter.ts";
import { resetStack } from "./reset.ts";
import type { Store } from "./store.ts";

/** Guards whose state is in Redis. Each is called as its local twin is, and nests with local guards. */
export interface RedisGuards {
  /**
   * Remembers in Redis what `fn` resolves to. However many processes miss together, one loads and the rest get its
   * value. If the loader fails or dies, another takes over.
   */
  createCacher<F extends AsyncFn>(
    fn: F,
    options: SharedCacherOptions<Parameters<F>, Awaited<ReturnType<F>>>,
  ): NoInfer<F>;
  /** The same for a function that may return a plain value or a thenable. */
  createCacher<This, Args extends unknown[], Result>(
    fn: (this: This, ...args: Args) => Result,
    options: NoInfer<SharedCacherOptions<Args, Awaited<Result>>, Args>,
  ): (this: This, ...args: Args) => Promise<Awaited<Result>>;

  /**
   * Makes every cacher in the stack `wrapper` forget `key`, or everything: shared ones for all processes, and local
   * ones for this. A load that began earlier stores nothing. Resolves to whether anything was cleared, and rejects with
   * `StoreError` if Redis did not confirm it.
   */
  resetCacher(wrapper: AsyncFn, key?: string | number): Promise<boolean>;

  /**
   * Lets at most `concurrency` calls run at once in all processes, which take turns. A slot is a lease: it is renewed
   * while `fn` runs, and freed within `lease` of its holder's death.
   */
  createLimiter<F extends AsyncFn>(fn: F, options: SharedLimiterOptions<Parameters<F>>): NoInfer<F>;
  /** The same for a function that may return a plain value or a thenable. */
  createLimiter<This, Args extends unknown[], Result>(
    fn: (this: This, ...args: Args) => Result,
    options: NoInfer<SharedLimiterOptions<Args>, Args>,
  ): (this: This, ...args: Args) => Promise<Awaited<Result>>;

  /**
   * Spaces out the calls of all processes, so that no span of `interval` ms on Redis's clock admits calls that cost
   * more than `limit`.
   */
  createRateLimiter<F extends AsyncFn>(fn: F, options: SharedRateLimiterOptions<Parameters<F>>): NoInfer<F>;
  /** The same for a function that may return a plain value or a thenable. */
  createRateLimiter<This, Args extends unknown[], Result>(
    fn: (this: This, ...args: Args) => Result,
    options: NoInfer<SharedRateLimiterOptions<Args>, Args>,
  ): (this: This, ...args: Args) => Promise<Awaited<Result>>;

  /**
   * Stops all processes from calling `fn` while too many of their calls fail. After `cooldown` it admits `probes` calls
   * in all, not in each.
   */
  createBreaker<F extends AsyncFn>(
    fn: F,
    options: SharedBreakerOptions<Parameters<F>, Awaited<ReturnType<F>>>,
  ): NoInfer<F>;
  /** The same for a function that may return a plain value or a thenable. */
  createBreaker<This, Args extends unknown[], Result>(
    fn: (this: This, ...args: Args) => Result,
    options: NoInfer<SharedBreakerOptions<Args, Awaited<Result>>, Args>,
  ): (this: This, ...args: Args) => Promise<Awaited<Result>>;

  /**
   * Closes every breaker in the stack `wrapper`, for `key` or for all keys, and forgets its history. Resolves to
   * whether there was anything to clear, and rejects with `StoreError` if Redis did not confirm it.
   */
  resetBreaker(wrapper: AsyncFn, key?: string | number): Promise<boolean>;
}

/**
 * Makes guards that many processes share through `client`. It sends nothing until a guarded function is called.
 *
 * @example
 * ```ts ignore
 * import { createRedisGuards } from "@aid/async/redis";
 * import { createClient } from "redis";
 *
 * const client = await createClient({ url: process.env.REDIS_URL }).on("error", console.error).connect();
 * const shared = createRedisGuards(client, { prefix: "shop" });
 * const getUser = shared.createCacher((id: string) => Promise.resolve({ id }), {
 *   name: "users",
 *   keyFn: (id) => id,
 *   ttl: 60_000,
 * });
 * await getUser("42");
 * await shared.resetCacher(getUser, "42");
 * ```
 */
export function createRedisGuards(client: RedisClient, options: RedisGuardsOptions): RedisGuards;
export function createRedisGuards(client: RedisClient, options: object = {}): unknown {
  const commands = commandsOf(client, "createRedisGuards: client");
  const { prefix, timeout = 250, lease = 10_000, whenDown = "local", codec = EXACT_JSON, onEvent } = checkExactOptions(
    options as RedisGuardsOptions,
    "createRedisGuards: ",
    REDIS_GUARDS,
  );
  const store: Store = { commands, prefix, timeout, lease, whenDown, codec };

  function creator<Options extends EventOptions>(
    name: string,
    schema: Schema,
    createShared: (store: Store, options: Options) => GuardLayer,
    signalArgs?: typeof SignalArgs,
  ): (fn: unknown, options: unknown) => unknown {
    const createLayer = (options: Options) => createShared(store, withOuterHook(options, onEvent));
    return (fn, options) => wrapInGuard(`shared.${name}`, fn, options, schema, createLayer, signalArgs);
  }

  return {
    createCacher: creator("createCacher", SHARED_CACHER, sharedCacherLayer, SignalArgs),
    createLimiter: creator("createLimiter", SHARED_LIMITER, sharedLimiterLayer),
    createRateLimiter: creator("createRateLimiter", SHARED_RATE_LIMITER, sharedRateLimiterLayer),
    createBreaker: creator("createBreaker", SHARED_BREAKER, sharedBreakerLayer),
    resetCacher: (wrapper: unknown, key: unknown) => resetStack("shared.resetCacher", "cacher", wrapper, key),
    resetBreaker: (wrapper: unknown, key: unknown) => resetStack("shared.resetBreaker", "breaker", wrapper, key),
  };
}
