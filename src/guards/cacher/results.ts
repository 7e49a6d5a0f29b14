import { callSafely } from "../../internal/call_safely.ts";
import { GuardClock } from "../../internal/clock.ts";
import { releaseAsyncContext } from "../../internal/retention.ts";
import { CacheStore, type Entry, type EvictReason } from "./cache_store.ts";
import type { CacherOptions } from "./options.ts";
import { staleWindowOf, type StoragePlan } from "./storage_plan.ts";

/** What a cacher stores under a key. */
export interface Result {
  /** A value that a load gave, a value that `setCached` wrote, or the error of a load. */
  readonly kind: "loaded" | "written" | "error";
  /** Every hit returns this same promise. */
  readonly promise: Promise<unknown>;
  /** An error has none. */
  readonly value: unknown;
}

export type ResultEntry = Entry<Result>;

interface Eviction {
  readonly value: unknown;
  readonly key: unknown;
  readonly why: EvictReason;
}

/** Keeps the loads that still refer to `entry`, which has left the store, from serving it if they fail. */
function markUnusable(entry: ResultEntry): void {
  entry.evictAt = -Infinity;
}

/**
 * The stored results of one cacher, and their clock. Values that leave are only noted, since `onEvict` may call back
 * in: whoever changes anything calls {@linkcode reportEvictions} once all is in order again.
 */
export class Results {
  readonly store: CacheStore<Result>;
  readonly #staleWindow: number;
  readonly #onEvict: CacherOptions["onEvict"];
  readonly #clock = new GuardClock();
  /** Whether anything can expire. Until then the clock is not read, which spares each hit much of its time. */
  #isTimed: boolean;
  readonly #evictions: Eviction[] = [];
  #isReporting = false;

  constructor(options: CacherOptions) {
    const { ttl = Infinity, maxEntries, maxSize, onEvict } = options;
    const onRemove = onEvict && ((entry: ResultEntry, why: EvictReason) => this.#noteEviction(entry, why));
    this.store = new CacheStore({ maxEntries, maxSize, onRemove });
    this.#staleWindow = staleWindowOf(options);
    this.#onEvict = onEvict;
    this.#isTimed = ttl !== Infinity;
  }

  now(): number {
    return this.#isTimed ? this.#clock.now() : 0;
  }

  /** Stores `result` as `plan` says, and returns whether it did. The key's older result goes in either case. */
  save(key: unknown, result: Result, { freshFor, staleFor, size, tags }: StoragePlan): boolean {
    if (freshFor + staleFor === 0) {
      this.store.delete(key, "replaced");
      return false;
    }
    if (freshFor < Infinity) this.#isTimed = true;
    const staleAt = this.now() + freshFor;
    releaseAsyncContext(result.promise);
    return this.store.set(key, result, { staleAt, evictAt: staleAt + staleFor, size, tags });
  }

  /** Ends the freshness of `key`, or of every key for `undefined`. Returns whether any was fresh. */
  expire(key: unknown): boolean {
    this.#isTimed = true;
    const time = this.now();
    const entries = key === undefined ? this.store.all() : [this.store.peek(key, time)];
    const fresh = entries.filter((entry): entry is ResultEntry => entry !== undefined && time < entry.staleAt);
    for (const entry of fresh) {
      // An error is never served stale.
      if (this.#staleWindow === 0 || entry.value.kind === "error") this.store.delete(entry.key, "expired");
      else this.store.setTimes(entry, time, time + this.#staleWindow);
    }
    return fresh.length > 0;
  }

  /** Drops a stale value for good. Loads that began while it was stored cannot serve it either. */
  withdraw(entry: ResultEntry): void {
    if (this.store.entryOf(entry.key) === entry) this.store.delete(entry.key, "expired");
    markUnusable(entry);
  }

  /** Tells `onEvict` of the values that have left, in the order in which they did. */
  reportEvictions(): void {
    if (this.#evictions.length === 0 || this.#isReporting) return;
    this.#isReporting = true;
    while (this.#evictions.length > 0) {
      for (const { value, key, why } of this.#evictions.splice(0)) {
        // A value that is back in its own place must not be disposed of.
        if (!this.#holdsValue(key, value)) callSafely(this.#onEvict!, value, key, why);
      }
    }
    this.#isReporting = false;
  }

  #holdsValue(key: unknown, value: unknown): boolean {
    const result = this.store.entryOf(key)?.value;
    return result !== undefined && result.kind !== "error" && Object.is(result.value, value);
  }

  #noteEviction(entry: ResultEntry, why: EvictReason): void {
    const { key, value: { kind, value }, evictAt } = entry;
    // Expired values are freed lazily, so a reset, a write or an eviction may remove one first.
    if (kind !== "error") this.#evictions.push({ value, key, why: evictAt <= this.now() ? "expired" : why });
    // The hook may dispose of the value.
    markUnusable(entry);
  }
}
