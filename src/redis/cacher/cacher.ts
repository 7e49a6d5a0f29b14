import type { Call } from "../../core/call.ts";
import { keyed } from "../../core/keys.ts";
import type { Run } from "../../core/layer.ts";
import { orStartAgain } from "../../core/single_flight.ts";
import { Cache } from "../../guards/cacher/cache.ts";
import { host } from "../../internal/host.ts";
import { oneOrAll } from "../../internal/maps.ts";
import { markHandled, withAnswer } from "../../internal/promises.ts";
import { LocalFallback } from "../local_fallback.ts";
import { checkKey, suffixOf } from "../names.ts";
import type { SharedCacherOptions } from "../options.ts";
import { refuseLocalReset, type SharedLayer } from "../reset.ts";
import { ScriptRunner } from "../script_runner.ts";
import type { Store } from "../store.ts";
import { checkSpan, wholeMs } from "../timing.ts";
import { bodyOf } from "./entry.ts";
import { KeyLoader, type KeyLoaderConfig } from "./key_loader.ts";
import { DELETE_ENTRY, RESET } from "./scripts.ts";

/** The most values that a cacher keeps in this process during an outage. */
const LOCAL_ENTRIES = 10_000;

export function sharedCacherLayer(store: Store, options: SharedCacherOptions): SharedLayer {
  const { ttl, shouldCache, staleWhileRevalidate = 0, staleIfError = 0, codec = store.codec } = options;
  const runner = new ScriptRunner(store, "cacher", options);
  const generation = runner.namespace + "generation";
  const loaders = new Map<unknown, KeyLoader>();

  function redisKeysOf(key: unknown): string[] {
    const suffix = suffixOf(key);
    return [generation, ...["entry", "lock", "line"].map((part) => runner.namespace + part + suffix)];
  }

  function freshFor(value: unknown, args: unknown[]): number {
    const fresh = typeof ttl === "number" ? ttl : ttl(value, ...args);
    checkSpan(fresh, "The result of ttl");
    return fresh;
  }

  const fallback = new LocalFallback(store, options.keyFn !== undefined, (keyFn) =>
    new Cache({
      ...options,
      keyFn,
      maxEntries: LOCAL_ENTRIES,
      ttl(value, ...args) {
        // A value that could not be shared is refused in an outage too.
        bodyOf(codec, value);
        return freshFor(value, args);
      },
    }));
  // The local values must go: by the next outage, other processes may have reset them.
  runner.outage.onRecovery = () => fallback.local.reset();

  const config: KeyLoaderConfig = {
    runner,
    codec,
    staleWhileRevalidate,
    staleIfError,
    recordOf(value, args) {
      return withAnswer(shouldCache ? shouldCache(value) : true, (isStored) => {
        if (!isStored) return DELETE_ENTRY;
        const fresh = freshFor(value, args);
        return [wholeMs(fresh), wholeMs(fresh + Math.max(staleWhileRevalidate, staleIfError)), bodyOf(codec, value)];
      });
    },
    serveLocally: (key, { call, next }, error) => fallback.serve(error, key, call, next),
    onIdle(key, loader) {
      if (loaders.get(key) === loader) loaders.delete(key);
    },
  };

  function get(key: unknown, call: Call, next: Run): Promise<unknown> {
    let loader = loaders.get(key);
    if (!loader) {
      checkKey(key);
      loader = new KeyLoader(config, key, redisKeysOf(key));
      loaders.set(key, loader);
    }
    const result = loader.get(call, next);
    return markHandled(host ? orStartAgain(result, () => get(key, call, next)) : result);
  }

  return {
    guard: "cacher",
    allowsUnawaited: true,
    isShared: true,
    peek: () => fallback.local.peek(),
    reset: refuseLocalReset("resetCacher"),
    async resetShared(key) {
      let clearedHere = false;
      for (const loader of oneOrAll(loaders, key)) {
        if (loader.reset()) clearedHere = true;
      }
      if (fallback.local.reset(key)) clearedHere = true;
      const clearedInRedis = await runner.runEvenIfDown(RESET, key === undefined ? [generation] : redisKeysOf(key), []);
      return Number(clearedInRedis) > 0 || clearedHere;
    },
    wrap: (next) => keyed(options.keyFn, (key, call) => get(key, call, next)),
  };
}
