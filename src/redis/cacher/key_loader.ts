import type { Call } from "../../core/call.ts";
import { CancelSource } from "../../core/cancel_source.ts";
import type { Run } from "../../core/layer.ts";
import { onOutcome, type Outcome, rejected, unwrap } from "../../core/outcome.ts";
import { ifLost } from "../../internal/host.ts";
import { SharedTimer } from "../../internal/shared_timer.ts";
import { suffixOf } from "../names.ts";
import { pollDelay } from "../timing.ts";
import type { Caller } from "./caller.ts";
import type { CacherConfig } from "./config.ts";
import { EntryReader } from "./entry_reader.ts";
import type { Fresh } from "./local_tier.ts";
import { Lock, type LockState } from "./lock.ts";
import { type Hit, LookUp, type Miss } from "./look_up.ts";
import type { EntryRecord } from "./record.ts";
import type { SharedLoad, Stale } from "./shared_load.ts";
import { WaitingCallers } from "./waiting_callers.ts";

/** When the next look-up is needed: now, or at the next poll, because a load is running somewhere. */
type Urgency = "now" | "poll";

/**
 * Decides, for one key of a shared cacher, who gets a stored value, who waits for which load, and when to ask Redis
 * again. One look-up at a time serves all who wait.
 *
 * Hooks run after a change or a microtask later, so that one which calls back in never meets a change half made.
 */
export class KeyLoader {
  readonly #config: CacherConfig;
  readonly #key: unknown;
  readonly #waiting: WaitingCallers;
  readonly #lookUp: LookUp;
  readonly #reader: EntryReader;
  /** The loads that have yet to settle. Only resets and lost leases make it more than one. */
  #running: Set<SharedLoad> | undefined;
  /** The load that holds the lock, as far as is known. */
  #current: SharedLoad | undefined;
  #isLookingUp = false;
  /** Whether a message has come since the look-up that is on its way was sent. */
  #wasWoken = false;
  #polls = 0;
  #poll: SharedTimer | undefined;

  constructor(config: CacherConfig, key: unknown) {
    const { runner, codec } = config;
    this.#config = config;
    this.#key = key;
    this.#waiting = new WaitingCallers(runner.emit, key);
    this.#lookUp = new LookUp(config, suffixOf(key), () => this.#onWoken());
    this.#reader = new EntryReader(codec, runner.emit, key);
  }

  get(call: Call, next: Run): Promise<unknown> {
    const result = this.#waiting.add(call, next).wait((reason) => {
      this.#stopAbandonedLoads(reason);
      this.#scheduleLookUp("poll");
    });
    this.#scheduleLookUp(this.#current && !this.#current.isRefresh ? "poll" : "now");
    return result;
  }

  /** Makes the load in flight answer the callers that it has, and nothing more. Returns whether there was one. */
  reset(): boolean {
    const load = this.#current;
    if (!load) return false;
    const mayBeJoined = !load.isRefresh && !this.#config.isTagged;
    if (mayBeJoined && !this.#waiting.isEmpty) load.callersDecided = this.#decideLatecomers(load);
    this.#dropCurrent();
    this.#scheduleLookUp("now");
    return true;
  }

  noteTagReset(): void {
    if (this.#current && this.#config.isTagged) this.#current.precedesTagReset = true;
  }

  /**
   * The waiting callers join `load`. If Redis says that another process reset the key first, they go back to waiting,
   * since they may have come after that reset.
   */
  async #decideLatecomers(load: SharedLoad): Promise<void> {
    const latecomers = this.#waiting.all();
    this.#join(load, latecomers);
    const lockState = await load.lock.finish(undefined);
    if (this.#mayJoin(load, lockState)) return;
    for (const caller of latecomers) {
      if (load.callers.has(caller)) this.#waiting.takeBack(caller);
    }
    this.#stopAbandonedLoads();
    this.#scheduleLookUp("now");
  }

  /**
   * Whether a caller may join a load that began before it came. A lock that is still held proves there was no reset.
   */
  #mayJoin(load: SharedLoad, lockState: LockState): boolean {
    if (lockState !== "unknown") return lockState === "held";
    return this.#config.runner.whenDown === "local" && !load.precedesTagReset;
  }

  /** Sees to it that whoever waits is served. A poll that is due already is not brought forward. */
  #scheduleLookUp(urgency: Urgency): void {
    if (this.#isLookingUp) return;
    if (this.#waiting.isEmpty) {
      this.#stopPolling();
      this.#lookUp.leaveLine();
      if (!this.#current) this.#config.onIdle(this.#key, this);
    } else if (this.#poll) {
      this.#poll.backUp();
    } else if (urgency === "now") {
      this.#lookUpNow();
    } else {
      this.#poll = new SharedTimer(() => this.#lookUpNow(), pollDelay(this.#polls++));
    }
  }

  /** A message says that the lock has been given back. */
  #onWoken(): void {
    this.#wasWoken = true;
    this.#stopPolling();
    this.#scheduleLookUp("now");
  }

  #stopPolling(): void {
    this.#poll?.cancel();
    this.#poll = undefined;
  }

  #lookUpNow(): void {
    ifLost(this.#askRedis(), () => {
      this.#isLookingUp = false;
      this.#scheduleLookUp("now");
    });
  }

  async #askRedis(): Promise<void> {
    this.#stopPolling();
    this.#isLookingUp = true;
    // Yielding once lets the calls that are made in one go share the command.
    await undefined;
    const round = this.#waiting.beginRound();
    const fill = this.#config.tier?.expect(this.#key);
    this.#wasWoken = false;
    let reply;
    try {
      // Those who wait for this process's own load need no turn at the lock.
      reply = await this.#lookUp.send(this.#current === undefined, this.#reader.unreadableHeader);
    } catch (error) {
      this.#onStoreError(error);
    }
    const fresh = reply?.type === "hit" ? this.#onHit(round, reply) : undefined;
    fill?.(fresh);
    const urgency = reply?.type === "miss" ? this.#onMiss(round, reply) : "now";
    this.#isLookingUp = false;
    this.#scheduleLookUp(this.#wasWoken ? "now" : urgency);
  }

  #onStoreError(error: unknown): void {
    const callers = this.#waiting.all();
    if (this.#current && this.#mayJoin(this.#current, "unknown")) {
      this.#join(this.#current, callers);
    } else {
      for (const caller of callers) caller.answer(() => this.#config.serveLocally(this.#key, caller, error));
    }
    this.#stopAbandonedLoads();
  }

  #onHit(round: number, { entry }: Hit): Fresh | undefined {
    const found = this.#reader.read(entry);
    if (found) this.#waiting.serve(round, found.value, "hit");
    this.#dropCurrent();
    this.#stopAbandonedLoads();
    return found && this.#config.tier && { value: found.value, freshFor: this.#config.reader.freshFor(entry) };
  }

  #onMiss(round: number, { lockHolder, claim, staleEntry, staleFor, wasDamaged }: Miss): Urgency {
    const { runner, staleWhileRevalidate, staleIfError, isTagged } = this.#config;
    if (wasDamaged) this.#reader.reportUnreadable(new SyntaxError("It has no header"));
    const mayServeStale = staleFor < staleWhileRevalidate;
    const found = staleEntry && (mayServeStale || claim) ? this.#reader.read(staleEntry) : undefined;
    const servesStale = found !== undefined && mayServeStale;

    if (this.#current?.lock.id !== lockHolder) this.#dropCurrent();
    if (claim) {
      const stale = found && { value: found.value, until: runner.clock.now() + staleIfError - staleFor };
      this.#startLoad(new Lock(this.#config, claim), round, servesStale, stale);
    }
    this.#stopAbandonedLoads();

    // Whether a tag of the running load has been reset is known only when it ends, so latecomers join it only then.
    if (servesStale) this.#waiting.serve(round, found.value, "stale");
    else if (this.#current && !isTagged) this.#join(this.#current, this.#waiting.before(round));
    else this.#waiting.announce(this.#waiting.all());
    return servesStale ? "now" : "poll";
  }

  #join(load: SharedLoad, callers: Caller[]): void {
    for (const caller of callers) caller.moveTo(load.callers);
    this.#waiting.announce(callers);
  }

  /** Runs the function with the arguments of the caller who has waited longest, and in that caller's context. */
  #startLoad(lock: Lock, round: number, isRefresh: boolean, stale: Stale | undefined): void {
    const leader = this.#waiting.first;
    // A leader who came too late for the stale value would go on waiting, and its arguments might be used twice.
    if (!leader || (isRefresh && leader.round > round)) {
      lock.abandon();
      return;
    }
    const cancelSource = leader.call.signal && new CancelSource();
    const load: SharedLoad = { lock, callers: new Set(), isRefresh, cancelSource, stale };
    this.#current = load;
    this.#running ??= new Set();
    this.#running.add(load);
    leader.runInContext(() => {
      if (!isRefresh) this.#config.runner.emit?.({ type: "miss", key: this.#key }, leader.call);
      onOutcome(
        leader.next(leader.call.withSignal(cancelSource)),
        (outcome) => ifLost(this.#finish(load, leader.call, outcome), () => this.#onFinishLost(load)),
      );
    });
    if (isRefresh) return;
    leader.wasAnnounced = true;
    // The work has yet to begin, so it is new enough even for those who came after the look-up was sent.
    this.#join(load, this.#waiting.all());
  }

  /** Stores the outcome of `load`, gives back its lock, and answers its callers. */
  async #finish(load: SharedLoad, call: Call, outcome: Outcome): Promise<void> {
    const wasAbandoned = !this.#running!.delete(load);
    if (wasAbandoned) return;
    let record: EntryRecord | undefined;
    try {
      if (outcome.status === "fulfilled") record = await this.#config.recorder.forLoad(outcome.value, call);
    } catch (error) {
      outcome = rejected(error);
    }
    const round = this.#waiting.beginRound();
    const lockState = await this.#store(load, outcome, record);
    await load.callersDecided;

    const { stale, callers } = load;
    const { clock, emit } = this.#config.runner;
    const servesStale = outcome.status !== "fulfilled" && lockState !== "lost" && stale && clock.now() < stale.until;
    if (this.#mayJoin(load, lockState)) this.#join(load, this.#waiting.before(round));
    const hadCallers = callers.size > 0;
    for (const caller of callers) caller.answer(() => servesStale ? stale.value : unwrap(outcome));
    if (this.#current === load) {
      this.#current = undefined;
      this.#stopPolling();
    }
    this.#scheduleLookUp("now");

    if (outcome.status !== "fulfilled" && stale) {
      emit?.({ type: "refreshFailed", key: this.#key, error: outcome.error }, call);
    }
    if (servesStale && hadCallers) emit?.({ type: "stale", key: this.#key }, call);
  }

  /** Gives the lock back, and puts what Redis has stored into the tier too. */
  async #store({ lock }: SharedLoad, outcome: Outcome, record: EntryRecord | undefined): Promise<LockState> {
    const { tier, reader, runner: { clock } } = this.#config;
    if (record) reader.noteLength(record.body.length);
    const fill = tier?.expect(this.#key);
    const freshUntil = clock.now() + (record?.freshFor ?? 0);
    const lockState = await lock.finish(record);
    const isFresh = lockState === "held" && record !== undefined && clock.now() < freshUntil;
    fill?.(isFresh ? { value: unwrap(outcome), freshFor: freshUntil - clock.now() } : undefined);
    return lockState;
  }

  /** A serverless host has cut off the request that was storing `load`, so its callers look the key up again. */
  #onFinishLost(load: SharedLoad): void {
    for (const caller of load.callers) this.#waiting.takeBack(caller);
    if (this.#current === load) this.#dropCurrent();
    this.#scheduleLookUp("now");
  }

  /** Cuts the current load off from the key, once its lock is known to be gone or is to be given up. */
  #dropCurrent(): void {
    this.#current?.lock.abandon();
    this.#current = undefined;
  }

  /** Aborts the work that nobody waits for. Callers who have yet to join a load count for the current one. */
  #stopAbandonedLoads(reason?: unknown): void {
    for (const load of this.#running ?? []) {
      const isCurrent = load === this.#current;
      if (load.isRefresh || load.callers.size > 0 || (isCurrent && !this.#waiting.isEmpty)) continue;
      if (isCurrent) this.#dropCurrent();
      this.#running!.delete(load);
      load.cancelSource!.abort(reason);
    }
  }
}
