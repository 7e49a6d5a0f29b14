import { keyed } from "../../core/keys.ts";
import { cacherLayer } from "../../guards/cacher/cacher.ts";
import { bodyOf } from "./entry.ts";
import { type CacheConfig, CacheKey } from "./key_loader.ts";
import { RESET } from "./scripts.ts";
import { Link, type Store } from "../script_runner.ts";
import { checkKey, suffixOf } from "../names.ts";
import type { SharedCacherOptions } from "../options.ts";
import { refuseLocalReset, type SharedLayer } from "../reset.ts";
import { standIn } from "../local_fallback.ts";
import { checkSpan, wholeMs } from "../timing.ts";

/** The most values that a cacher keeps in this process during an outage. */
const LOCAL_ENTRIES = 10_000;

export function sharedCacherLayer(store: Store, options: SharedCacherOptions): SharedLayer {
  const { ttl, shouldCache, staleWhileRevalidate = 0, staleIfError = 0, codec = store.codec } = options;
  const link = new Link(store, "cacher", options);
  const generation = link.namespace + "generation";
  const all = new Map<unknown, CacheKey>();

  function redisKeysOf(key: unknown): string[] {
    const suffix = suffixOf(key);
    return [generation, ...["entry", "lock", "line"].map((part) => link.namespace + part + suffix)];
  }

  function freshFor(value: unknown, args: unknown[]): number {
    const fresh = typeof ttl === "number" ? ttl : ttl(value, ...args);
    checkSpan(fresh, "The result of ttl");
    return fresh;
  }

  const { layer: local, serve } = standIn(store, !!options.keyFn, (keyFn) =>
    cacherLayer({
      ...options,
      keyFn,
      maxEntries: LOCAL_ENTRIES,
      ttl(value, ...args) {
        // A value that could not be shared is refused in an outage too.
        bodyOf(codec, value);
        return freshFor(value, args);
      },
    }));
  // Until the next outage it would hear of no other process's resets.
  link.onRecovery = () => local.reset!();

  const config: CacheConfig = {
    link,
    codec,
    staleWhileRevalidate,
    staleIfError,
    recordOf(value, args) {
      if (shouldCache && !shouldCache(value)) return ["0", "0"];
      const fresh = freshFor(value, args);
      return [wholeMs(fresh), wholeMs(fresh + Math.max(staleWhileRevalidate, staleIfError)), bodyOf(codec, value)];
    },
    serveLocally: (key, { next, self, args, scope }, error) => serve(error, key, next, self, args, scope),
    onIdle: (key, state) => all.get(key) === state && all.delete(key),
  };

  return {
    guard: "cacher",
    peek: () => local.peek!(),
    reset: refuseLocalReset("resetCacher"),
    async resetShared(key) {
      const loading = (key === undefined ? [...all.values()] : [all.get(key)]).filter((state) => state?.reset());
      const held = local.reset!(key);
      const stored = await link.insist(RESET, key === undefined ? [generation] : redisKeysOf(key), []);
      return !!Number(stored) || held || loading.length > 0;
    },
    wrap: (next) =>
      keyed(options.keyFn, (key, self, args, scope) => {
        let state = all.get(key);
        if (!state) {
          checkKey(key);
          all.set(key, state = new CacheKey(config, key, redisKeysOf(key)));
        }
        return state.call(next, self, args, scope);
      }),
  };
}
