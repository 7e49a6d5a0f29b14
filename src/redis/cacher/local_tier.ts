import { CacheStore } from "../../guards/cacher/cache_store.ts";
import type { Clock } from "../../internal/clock.ts";
import { KeyMap } from "../../internal/key_map.ts";
import { deleteOneOrAll } from "../../internal/maps.ts";
import type { Channel, Listener } from "../connection/subscription.ts";
import { keyWithSuffix, uniqueId } from "../names.ts";
import type { SharedCacherOptions } from "../options.ts";
import type { Store } from "../store.ts";

/** The most values that a cacher keeps in this process, in its tier unless it is told otherwise, and in an outage. */
export const LOCAL_ENTRIES = 10_000;

/** A value from Redis, and the ms from now for which it is fresh there. */
export interface Fresh {
  readonly value: unknown;
  readonly freshFor: number;
}

/** Ends a command that may bring a value for the tier. */
export type Fill = (fresh: Fresh | undefined) => void;

/** The message which says that a key has changed. A suffix of "" stands for every key. The tier `origin` skips it. */
export function changeMessage(suffix: string, origin: string = ""): string {
  return `${origin} ${suffix}`;
}

/** The values of a shared cacher that this process keeps for a short time. */
export class LocalTier implements Listener {
  readonly #ttl: number;
  readonly #clock: Clock;
  readonly #store: Store;
  readonly #channel: Channel | undefined;
  readonly #values: CacheStore<Promise<unknown>>;
  /** For each key, the latest command on its way. A change that is heard of meanwhile voids what it brings. */
  readonly #fills = new KeyMap<Fill>();
  #id: string | undefined;

  constructor(store: Store, channel: string, clock: Clock, options: NonNullable<SharedCacherOptions["local"]>) {
    if (store.subscription?.hidesDrops) {
      throw new TypeError(
        "A cacher's local tier needs a subscriber that says when its connection drops, which a cluster client and " +
          "createSentinel of redis do not; give a plain client for any one node",
      );
    }
    this.#ttl = options.ttl;
    this.#clock = clock;
    this.#store = store;
    this.#values = new CacheStore({ maxEntries: options.maxEntries ?? LOCAL_ENTRIES });
    this.#channel = store.subscription?.listen(channel, this);
  }

  /** The origin in the messages about its own loads. */
  get id(): string {
    return this.#id ??= uniqueId();
  }

  get size(): number {
    return this.#values.count;
  }

  get(key: unknown): Promise<unknown> | undefined {
    return this.#isUsable ? this.#values.get(key, this.#clock.now())?.value : undefined;
  }

  /** Call it before a command that may bring the value of `key` is sent, and its result once that is over. */
  expect(key: unknown): Fill {
    // The value may be outdated from this moment, so `ttl` counts from here.
    const latest = this.#clock.now() + this.#ttl;
    const fill: Fill = (fresh) => {
      if (this.#fills.get(key) !== fill) return;
      this.#fills.delete(key);
      if (!fresh) return;
      const until = Math.min(latest, this.#clock.now() + fresh.freshFor);
      this.#values.set(key, Promise.resolve(fresh.value), { staleAt: until, evictAt: until, size: 0, tags: [] });
    };
    if (this.#isUsable) this.#fills.set(key, fill);
    return fill;
  }

  /** Forgets one key, or every key for `undefined`. Returns whether there was any. */
  forget(key: unknown): boolean {
    const sizeBefore = this.size;
    deleteOneOrAll(this.#fills, key);
    if (key === undefined) this.#values.clear();
    else this.#values.delete(key, "reset");
    return this.size < sizeBefore;
  }

  onMessage(message: string): void {
    const space = message.indexOf(" ");
    if (message.slice(0, space) !== this.#id) this.forget(keyWithSuffix(message.slice(space + 1)));
  }

  onGap(): void {
    this.forget(undefined);
  }

  onRefused(reason: string): void {
    this.#store.warnOfSubscriber(reason);
  }

  get #isUsable(): boolean {
    return !this.#channel || this.#store.subscription!.isLive(this.#channel);
  }
}
