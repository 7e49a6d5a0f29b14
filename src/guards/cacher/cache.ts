import type { Call } from "../../core/call.ts";
import { type Emit, emitter } from "../../core/events.ts";
import { keyed } from "../../core/keys.ts";
import type { GuardLayer, Run } from "../../core/layer.ts";
import { fulfilled, type Outcome, rejected } from "../../core/outcome.ts";
import { orStartAgain } from "../../core/single_flight.ts";
import { followAnswer, host, isLostRequest } from "../../internal/host.ts";
import { markHandled } from "../../internal/promises.ts";
import { releaseStackFrames } from "../../internal/retention.ts";
import { CacheControls } from "./cache_controls.ts";
import type { Load } from "./loads.ts";
import { type CacherOptions, checkCombination } from "./options.ts";
import type { Result, ResultEntry } from "./results.ts";
import { planForError, planForLoad, type StoragePlan } from "./storage_plan.ts";

/** One cacher: how it answers calls, and what it does as a load ends. */
export class Cache extends CacheControls implements GuardLayer {
  readonly guard = "cacher";
  readonly ownSignal = "shared";
  readonly allowsUnawaited: boolean;
  readonly #staleWhileRevalidate: number;
  readonly #staleIfError: number;
  readonly #emit: Emit;

  constructor(options: CacherOptions, { allowsUnawaited = true }: { allowsUnawaited?: boolean } = {}) {
    checkCombination(options);
    super(options);
    this.allowsUnawaited = allowsUnawaited;
    this.#staleWhileRevalidate = options.staleWhileRevalidate ?? 0;
    this.#staleIfError = options.staleIfError ?? 0;
    this.#emit = emitter("cacher", options);
  }

  wrap(next: Run): Run {
    const { keyFn, onEvict } = this.options;
    if (onEvict) return keyed(keyFn, (key, call) => this.#getAndReport(key, call, next));
    return keyed(keyFn, (key, call) => this.#get(key, call, next));
  }

  #get(key: unknown, call: Call, next: Run): Promise<unknown> {
    const time = this.results.now();
    const entry = this.results.store.get(key, time);
    if (entry && time < entry.staleAt) {
      this.#emit?.({ type: "hit", key }, call);
      return entry.value.promise;
    }
    if (entry && time < entry.staleAt + this.#staleWhileRevalidate) return this.#serveStale(key, call, next, entry);
    return this.#awaitLoad(key, call, next, entry);
  }

  /** As `#get`, and `onEvict` hears of the expired values that it frees on the way. */
  #getAndReport(key: unknown, call: Call, next: Run): Promise<unknown> {
    const result = this.#get(key, call, next);
    this.results.reportEvictions();
    return result;
  }

  // The next two methods add a new load before they emit, since the hook may call back in, and run it afterwards.

  /** Answers with the stale value, and refreshes it in the background unless a load is running. */
  #serveStale(key: unknown, call: Call, next: Run, stale: ResultEntry): Promise<unknown> {
    const refresh = this.loads.newest(key) ? undefined : this.loads.add(key, call);
    // A refresh counts as its own caller, so it goes on when those who join it later leave.
    if (refresh) refresh.join();
    else host?.lookForLostRequests();
    this.#emit?.({ type: "stale", key }, call);
    refresh?.run(next, (outcome) => this.#finish(key, refresh, outcome, stale));
    return stale.value.promise;
  }

  /** Answers with the outcome of the running load, or of a new one. */
  #awaitLoad(key: unknown, call: Call, next: Run, stale: ResultEntry | undefined): Promise<unknown> {
    const running = this.loads.newest(key);
    const load = running && this.loads.isJoinable(running) ? running : this.loads.add(key, call);
    const result = load.join(call.signal);
    this.#emit?.({ type: load === running ? "joined" : "miss", key }, call);
    if (load === running) {
      return host ? markHandled(orStartAgain(result, () => this.#getAndReport(key, call, next))) : result;
    }
    load.run(next, (outcome) => this.#finish(key, load, outcome, stale));
    return result;
  }

  /** `stale` was found as the load began. It is passed along, so that it can answer even if it is evicted. */
  #finish(key: unknown, load: Load, outcome: Outcome, stale: ResultEntry | undefined): void {
    if (outcome.status !== "fulfilled") {
      const { error } = outcome;
      this.#onFailure(key, load, error, stale, this.options.cacheRejection && !isLostRequest(error));
      return;
    }
    const { value } = outcome;
    followAnswer(() => planForLoad(this.options, value, load.work), (plan) => {
      releaseStackFrames(value);
      this.#save(key, load, { kind: "loaded", promise: load.promise, value }, plan);
      this.#settle(load, outcome);
      this.results.reportEvictions();
    }, (error) => this.#onFailure(key, load, error, stale, false));
  }

  /** Asks `canServeStale`, where there is a value to keep or drop, and then fails the load. */
  #onFailure(key: unknown, load: Load, error: unknown, stale: ResultEntry | undefined, cachesError?: boolean): void {
    const { canServeStale } = this.options;
    if (!canServeStale || isLostRequest(error) || !(stale ?? this.#stored(key))) {
      this.#fail(key, load, error, stale, { cachesError, mayServeStale: true });
      return;
    }
    followAnswer(() => canServeStale(error), (mayServeStale) => {
      if (!mayServeStale) this.#withdraw(key, load, stale);
      this.#fail(key, load, error, stale, { cachesError, mayServeStale });
    }, (thrown) => this.#fail(key, load, thrown, stale, { cachesError: false, mayServeStale: false }));
  }

  /** Drops the stale value, and whatever a load that began before `load` has stored or would yet store. */
  #withdraw(key: unknown, load: Load, stale: ResultEntry | undefined): void {
    if (stale) this.results.withdraw(stale);
    if (!this.loads.isCurrent(key, load, [])) return;
    this.loads.noteStored(key);
    this.results.store.delete(key, "expired");
  }

  /** Answers the callers of a failed load with a stored value where `staleIfError` allows, and else with `error`. */
  #fail(
    key: unknown,
    load: Load,
    error: unknown,
    stale: ResultEntry | undefined,
    { cachesError, mayServeStale }: { cachesError: boolean | undefined; mayServeStale: boolean },
  ): void {
    const time = this.results.now();
    const stored = this.#stored(key);
    const isStaleUsable = stale !== undefined && time < stale.evictAt &&
      (stale === stored || this.loads.isCurrent(key, load, stale.tags));
    // A value that was written during the load has replaced the stale one, and covers for the load in its place.
    const written = stored?.value.kind === "written" ? stored : undefined;
    const backup = isStaleUsable ? stale : written;
    const servesBackup = mayServeStale && backup !== undefined && this.#staleIfError > 0 &&
      time < backup.staleAt + this.#staleIfError;
    // An error never replaces a value, not even one that another load of this key has stored meanwhile.
    if (cachesError && !isStaleUsable && !stored) {
      releaseStackFrames(error);
      this.#save(key, load, { kind: "error", promise: load.promise, value: undefined }, planForError(this.options));
    }
    if (this.allowsUnawaited) markHandled(load.promise);
    this.#settle(load, servesBackup ? fulfilled(backup.value.promise) : rejected(error));

    if (stale || servesBackup) this.#emit?.({ type: "refreshFailed", key, error }, load.work);
    if (servesBackup) this.#emit?.({ type: "stale", key }, load.work);
    this.results.reportEvictions();
  }

  #stored(key: unknown): ResultEntry | undefined {
    return this.results.store.peek(key, this.results.now());
  }

  #settle(load: Load, outcome: Outcome): void {
    load.settle(outcome);
    this.loads.trimLog();
  }

  /** Stores the outcome of `load`, unless a reset or a write has outdated it. */
  #save(key: unknown, load: Load, result: Result, plan: StoragePlan): void {
    if (!this.loads.isCurrent(key, load, plan.tags)) return;
    this.loads.noteStored(key);
    this.results.save(key, result, plan);
  }
}
