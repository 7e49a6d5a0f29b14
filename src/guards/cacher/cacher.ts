import { checkNonNegative, invalid } from "../../internal/check.ts";
import { now } from "../../internal/clock.ts";
import { create } from "../../core/wrapper.ts";
import { emitter } from "../../core/events.ts";
import { createFlight, type Flight } from "../../core/single_flight.ts";
import { handOff } from "../../core/signal_args.ts";
import { forget, keyed } from "../../core/keys.ts";
import type { Layer, Run } from "../../core/layer.ts";
import type { Scope } from "../../core/cancel_signal.ts";
import { Token } from "../../core/cancel_source.ts";
import type { AsyncFn } from "../../core/types.ts";
import { createCacheStore, type Entry } from "./cache_store.ts";
import { CACHER, type CacherOptions } from "./options.ts";

/** The time from one reset of tags to the next. Only the loads that began in an era keep it in memory. */
interface Era {
  /** The tags whose reset ended it. */
  tags?: unknown[];
  next?: Era;
}

/**
 * A load's tags are unknown until it ends. So after a reset of any tags no new caller joins it, and a new load takes its
 * place and shares its `first`. The first of them to end with tags that were not reset may still store: otherwise a
 * slow key would never be cached while resets keep coming. After that, only the newest may.
 */
interface Load extends Flight {
  era: Era;
  first: object;
}

export function cacherLayer(options: CacherOptions): Layer {
  const { ttl = Infinity, maxEntries = Infinity, staleWhileRevalidate = 0, staleIfError = 0 } = options;
  const { cacheRejection, shouldCache, tags } = options;
  // A rejection has no value to compute a lifetime from.
  if (cacheRejection && typeof ttl !== "number") invalid(ttl, "With cacheRejection, ttl", "a number");
  const emit = emitter("cacher", options);
  const store = createCacheStore(maxEntries);
  const loads = new Map<unknown, Load>();
  const read = ttl === Infinity ? () => 0 : now;
  let era: Era = {};

  const serveExpired = (
    next: Run,
    key: unknown,
    self: unknown,
    args: unknown[],
    scope: Scope | undefined,
    stale: Entry | undefined,
    time: number,
  ) => {
    const older = loads.get(key);
    const background = stale && time < stale.until + staleWhileRevalidate;
    const running = older && (background || older.era === era);
    const load = running ? older : createFlight(loads, key, scope && new Token()) as Load;
    const outcome = background ? stale.promise : load.join(scope);
    if (!running) {
      load.era = era;
      load.first = older?.first ?? {};
      // A refresh has a caller of its own, who never leaves and takes no notice of failure.
      if (background) load.join().catch(() => {});
    }
    emit?.({ type: background ? "stale" : running ? "joined" : "miss", key });
    if (running) return outcome;

    /** Whether no reset of the key, or of one of `tags`, has come since the load began. */
    const stands = (tags: readonly unknown[]) => {
      for (let past = load.era; past.next; past = past.next) {
        if (past.tags!.some((tag) => tags.includes(tag))) return false;
      }
      return loads.get(key)?.first === load.first;
    };

    /** Replaces what is stored under the key. An outcome that has no life still outdates the older value. */
    const save = (fresh: number, grace = 0, tags: unknown[] = []) => {
      if (!stands(tags)) return;
      loads.get(key)!.first = {};
      store.delete(key);
      const expires = read() + fresh;
      if (fresh + grace) store.add(key, load.promise, expires, expires + grace, tags);
    };

    // `stale` is held here, so that evicting it does not take it from the callers who may need it.
    load.run(next, self, args, (failed, result) => {
      try {
        if (failed) throw result;
        if (shouldCache && !shouldCache(result)) save(0);
        else {
          const fresh = typeof ttl === "number" ? ttl : ttl(result, ...args);
          checkNonNegative(fresh, "The result of ttl");
          const labels = tags ? tags(result, ...args) : [];
          if (!Array.isArray(labels)) invalid(labels, "The result of tags", "an array");
          save(fresh, Math.max(staleWhileRevalidate, staleIfError), [...labels]);
        }
        load.settle(false, result);
      } catch (error) {
        const time = read();
        const usable = stale && time < stale.rank && (store.all.get(key) === stale || stands(stale.tags));
        const rescued = usable && time < stale.until + staleIfError;
        if (failed && cacheRejection && !usable) save(ttl as number);
        load.settle(!rescued, rescued ? stale.promise : error);
        if (stale) emit?.({ type: "refreshFailed", key, error });
        if (rescued) emit?.({ type: "stale", key });
      }
    });
    return outcome;
  };

  return {
    guard: "cacher",
    peek: () => ({ size: store.all.size }),
    reset(key) {
      const { size } = store.all;
      for (const one of key === undefined ? store.all.keys() : [key]) store.delete(one);
      return forget(loads, key) || store.all.size < size;
    },
    resetTags(reset) {
      const { size } = store.all;
      if (tags && reset.length) {
        era.tags = reset;
        era = era.next = {};
      }
      for (const tag of reset) store.tags.get(tag)?.forEach((entry) => store.delete(entry.key));
      return store.all.size < size;
    },
    wrap: (next) =>
      keyed(options.keyFn, (key, self, args, scope) => {
        const time = read();
        const entry = store.get(key, time);
        if (!entry || time >= entry.until) return serveExpired(next, key, self, args, scope, entry, time);
        emit?.({ type: "hit", key });
        return entry.promise;
      }),
  };
}

/**
 * Remembers what `fn` resolves to. Concurrent misses share one call, and a hit with no signal returns the identical
 * promise. With no `keyFn` there is one value, whatever the arguments.
 *
 * @example
 * ```ts
 * import { createCacher } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * let loads = 0;
 * const getUser = createCacher((id: string) => Promise.resolve({ id, load: ++loads }), {
 *   keyFn: (id) => id,
 *   ttl: 60_000,
 *   maxEntries: 1_000,
 * });
 * await getUser("ada");
 * assertEquals(await getUser("ada"), { id: "ada", load: 1 });
 * ```
 */
export function createCacher<F extends AsyncFn>(
  fn: F,
  options?: CacherOptions<Parameters<F>, Awaited<ReturnType<F>>>,
): NoInfer<F>;
/** The same for a function that may return a plain value or a thenable. */
export function createCacher<This, Args extends unknown[], Result>(
  fn: (this: This, ...args: Args) => Result,
  options?: NoInfer<CacherOptions<Args, Awaited<Result>>>,
): (this: This, ...args: Args) => Promise<Awaited<Result>>;
export function createCacher(fn: unknown, options?: unknown): unknown {
  return create("createCacher: ", fn, options, CACHER, cacherLayer, handOff);
}
