import { type SharedOption, type SharedStore, SHARING } from "../core/sharing.ts";
import { SignalArgs } from "../core/signal_args.ts";
import type { AsyncFn, NoInfer } from "../core/types.ts";
import { wrapInGuard } from "../core/wrapper.ts";
import type { SetCachedOptions } from "../guards/cacher/options.ts";
import { checkExactOptions } from "../internal/check.ts";
import type { Policy } from "../stack/policy.ts";
import type { RedisClient } from "./connection/client.ts";
import { connectionOf } from "./connection/connection.ts";
import { resetStack, resetTagsOfStack, writeToStack } from "./controls.ts";
import { createAlone, KINDS, sharingFor } from "./kinds.ts";
import {
  REDIS_GUARDS,
  type RedisGuardsOptions,
  type SharedBreakerOptions,
  type SharedCacherOptions,
  type SharedLimiterOptions,
  type SharedRateLimiterOptions,
} from "./options.ts";
import { Store } from "./store.ts";

/**
 * Guards whose state is in Redis. Give it as the `store` of a stack's `cache`, `breaker`, `limit` or `rateLimit`, or
 * make one guard with its methods, each of which is called as its local twin is.
 */
export interface RedisGuards extends SharedStore {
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
   * Makes every cacher in the stack `wrapper` forget the values that carry one of `tags`. A load that began earlier
   * never stores such a value. It resolves and rejects as {@linkcode resetCacher} does.
   */
  resetTags(wrapper: AsyncFn, ...tags: (string | number)[]): Promise<boolean>;

  /**
   * Stores `value` under `key` in every cacher of the stack `wrapper`, as if a load had just given it. A load that is
   * running, in any process, does not overwrite it. Resolves to whether it is stored, and rejects with `StoreError` if
   * Redis did not confirm it.
   */
  setCached<F extends AsyncFn>(
    wrapper: F,
    key: string | number | undefined,
    value: NoInfer<Awaited<ReturnType<F>>>,
    options?: SetCachedOptions,
  ): Promise<boolean>;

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
  resetBreaker(wrapper: AsyncFn | Policy, key?: string | number): Promise<boolean>;
}

/**
 * Makes guards that many processes share through `client`. It sends nothing through that until a guarded function
 * is called.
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
  const connection = connectionOf(client, "createRedisGuards: client");
  const checked = checkExactOptions(options as RedisGuardsOptions, "createRedisGuards: ", REDIS_GUARDS);
  if (checked.subscriber === client as unknown) {
    throw new TypeError("createRedisGuards: subscriber must be a second connection, such as client.duplicate()");
  }
  const store = new Store(connection, checked);

  function creator(name: string, option: SharedOption, signalArgs?: typeof SignalArgs): unknown {
    const create = (checked: never) => createAlone(store, option, checked);
    return (fn: unknown, options: unknown) =>
      wrapInGuard(`shared.${name}`, fn, options, KINDS[option].schema, create, signalArgs);
  }

  return {
    [Symbol.toStringTag]: "RedisGuards",
    [SHARING]: sharingFor(store),
    createCacher: creator("createCacher", "cache", SignalArgs),
    createLimiter: creator("createLimiter", "limit"),
    createRateLimiter: creator("createRateLimiter", "rateLimit"),
    createBreaker: creator("createBreaker", "breaker"),
    resetCacher: (wrapper: unknown, key: unknown) => resetStack("shared.resetCacher", "cacher", wrapper, key),
    resetBreaker: (wrapper: unknown, key: unknown) => resetStack("shared.resetBreaker", "breaker", wrapper, key),
    resetTags: resetTagsOfStack,
    setCached: writeToStack,
  };
}
