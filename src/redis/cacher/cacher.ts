import type { Call } from "../../core/call.ts";
import { keyed } from "../../core/keys.ts";
import type { Run } from "../../core/layer.ts";
import { orStartAgain } from "../../core/single_flight.ts";
import { Cache } from "../../guards/cacher/cache.ts";
import type { SetCachedOptions } from "../../guards/cacher/options.ts";
import { host } from "../../internal/host.ts";
import { KeyMap } from "../../internal/key_map.ts";
import { oneOrAll } from "../../internal/maps.ts";
import { markHandled } from "../../internal/promises.ts";
import { ScriptRunner } from "../connection/script_runner.ts";
import { refuseLocalReset, type SharedCacheLayer } from "../controls.ts";
import { LocalFallback } from "../local_fallback.ts";
import { checkKey } from "../names.ts";
import type { SharedCacherOptions } from "../options.ts";
import type { Site } from "../site.ts";
import type { CacherConfig } from "./config.ts";
import { bodyOf } from "./entry.ts";
import { FreshReader } from "./fresh_reader.ts";
import { KeyLoader } from "./key_loader.ts";
import { CacheKeys } from "./keys.ts";
import { LOCAL_ENTRIES, LocalTier } from "./local_tier.ts";
import { Recorder } from "./record.ts";
import { Writer } from "./writer.ts";

/** A cacher whose values are in Redis. */
export class SharedCacher implements SharedCacheLayer {
  readonly guard = "cacher";
  readonly ownSignal = "shared";
  readonly allowsUnawaited = true;
  readonly isShared = true;
  readonly reset: () => never = refuseLocalReset("resetCacher");
  /** With no `tags`, the root `resetTags` passes it over. */
  readonly resetTags?: () => never;
  readonly #keyFn: SharedCacherOptions["keyFn"];
  readonly #config: CacherConfig;
  readonly #fallback: LocalFallback<Cache>;
  readonly #loaders = new KeyMap<KeyLoader>();

  constructor(site: Site<SharedCacherOptions>) {
    const { store, options } = site;
    const { keyFn, tags, local, staleWhileRevalidate = 0, staleIfError = 0, codec = store.codec } = options;
    const runner = new ScriptRunner(site);
    const keys = new CacheKeys(runner.namespace);
    const tier = local && new LocalTier(store, keys.changes, runner.clock, local);
    const recorder = new Recorder(options, codec);
    const isTagged = tags !== undefined;
    if (isTagged) this.resetTags = refuseLocalReset("resetTags");
    this.#keyFn = keyFn;
    this.#config = {
      runner,
      keys,
      reader: new FreshReader(runner, keys.generation),
      writer: new Writer(runner, keys, tier, isTagged),
      recorder,
      tier,
      codec,
      staleWhileRevalidate,
      staleIfError,
      isTagged,
      serveLocally: (key, { call, next }, error) => this.#fallback.serve(error, key, call, next),
      onIdle: (key, loader) => {
        if (this.#loaders.get(key) === loader) this.#loaders.delete(key);
      },
    };
    // A value that could not be shared is refused in an outage too.
    this.#fallback = new LocalFallback(runner.whenDown, keyFn !== undefined, (keyFn) =>
      new Cache({
        ...options,
        keyFn,
        maxEntries: LOCAL_ENTRIES,
        tags: tags && ((value, ...args) => recorder.tagsOf(value, args)),
        ttl(value, ...args) {
          bodyOf(codec, value);
          return recorder.ttlOf(value, args);
        },
      }));
    // The local values must go: by the next outage, other processes may have reset them.
    runner.outages.onRecovery = () => this.#fallback.local.reset();
  }

  wrap(next: Run): Run {
    return keyed(this.#keyFn, (key, call) => this.#getFromTier(key, call) ?? this.#get(key, call, next));
  }

  peek(): { size: number } {
    return { size: this.#fallback.local.peek().size + (this.#config.tier?.size ?? 0) };
  }

  async resetShared(key: unknown): Promise<boolean> {
    const clearedHere = this.#forgetHere(key);
    return await this.#outdatingTier(key, this.#config.writer.reset(key)) || clearedHere;
  }

  async resetSharedTags(tags: unknown[]): Promise<boolean> {
    if (tags.length === 0) return false;
    for (const loader of this.#loaders.values()) loader.noteTagReset();
    const clearedHere = this.#fallback.local.resetTags(tags);
    // The whole tier is cleared: it knows no tags, and another process's reset may have emptied Redis's index.
    const resets = Promise.all(tags.map((tag) => this.#config.writer.resetTag(tag)));
    return (await this.#outdatingTier(undefined, resets)).includes(true) || clearedHere;
  }

  prepareSharedWrite(key: unknown, value: unknown, given: SetCachedOptions): () => Promise<boolean> {
    this.#fallback.local.checkKey(key, "setCached: key");
    const record = this.#config.recorder.forWrite(value, given);
    return async () => {
      this.#forgetHere(key);
      await this.#outdatingTier(key, this.#config.writer.write(key, record));
      return record.keptFor > 0;
    };
  }

  #getFromTier(key: unknown, call: Call): Promise<unknown> | undefined {
    const found = this.#config.tier?.get(key);
    if (found) this.#config.runner.emit?.({ type: "hit", key }, call);
    return found;
  }

  #get(key: unknown, call: Call, next: Run): Promise<unknown> {
    let loader = this.#loaders.get(key);
    if (!loader) {
      checkKey(key, "The result of keyFn", call);
      loader = new KeyLoader(this.#config, key);
      this.#loaders.set(key, loader);
    }
    const result = loader.get(call, next);
    return markHandled(host ? orStartAgain(result, () => this.#get(key, call, next)) : result);
  }

  /** Returns whether this process had a value or a load for one key, or for any if `key` is `undefined`. */
  #forgetHere(key: unknown): boolean {
    const loads = oneOrAll(this.#loaders, key).map((loader) => loader.reset());
    return [...loads, this.#fallback.local.reset(key), this.#config.tier?.forget(key)].includes(true);
  }

  /** A look-up may overtake `change` on the way to Redis, and bring the old value back into the tier. */
  #outdatingTier<Reply>(key: unknown, change: Promise<Reply>): Promise<Reply> {
    return change.finally(() => this.#config.tier?.forget(key));
  }
}
