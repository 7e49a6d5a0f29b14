import { now, startTimer } from "../../internal/clock.ts";
import type { Run } from "../../core/layer.ts";
import type { Scope } from "../../core/cancel_signal.ts";
import { Token } from "../../core/cancel_source.ts";
import { type Answer, Caller } from "./caller.ts";
import { headerOf, valueIn } from "./entry.ts";
import { Lock } from "./lock.ts";
import { FINISH, LEAVE_LINE, LOOK_UP } from "./scripts.ts";
import type { Codec } from "./codec.ts";
import { patienceOf } from "../queue/process_line.ts";
import type { Link } from "../script_runner.ts";
import { uniqueId } from "../names.ts";
import { pollDelay, wholeMs } from "../timing.ts";

/** What all the keys of one shared cacher have in common. */
export interface CacheConfig {
  readonly link: Link;
  readonly codec: Codec;
  readonly staleWhileRevalidate: number;
  readonly staleIfError: number;
  /** The arguments with which `FINISH` stores `value`. It throws for a value that cannot be stored. */
  recordOf(value: unknown, args: unknown[]): string[];
  /** Serves a call that Redis could not, or throws `error`. */
  serveLocally(key: unknown, caller: Caller, error: unknown): unknown;
  /** Hears that nothing waits or runs under `key` any more. */
  onIdle(key: unknown, state: CacheKey): void;
}

/** An expired value, and the time until which it may stand in for a failed load. */
interface Stale {
  readonly value: unknown;
  readonly until: number;
}

/** A run of the function in this process. */
interface Load {
  readonly lock: Lock;
  /** Those who get its outcome. */
  readonly callers: Set<Caller>;
  /** A refresh behind a stale value belongs to no caller, so no abort stops it. */
  readonly background: boolean;
  readonly token: Token | undefined;
  readonly stale: Stale | undefined;
  /** After a reset, resolves once it is settled who its callers are. */
  vetting?: Promise<void>;
}

/**
 * This process's dealings with Redis over one key of a cacher. One look-up at a time serves all who wait.
 *
 * A reply speaks only for the callers who came before its command was sent. So nobody who comes after a reset, made in
 * any process, gets a value from before it, not even by joining a load that is running right here.
 *
 * Hooks run after a change or a microtask later, so that one which calls back in never meets a change half made.
 */
export class CacheKey {
  #config: CacheConfig;
  #key: unknown;
  #redisKeys: string[];
  #waiting = new Set<Caller>();
  /** The loads that have yet to settle. Only resets and lost leases make it more than one. */
  #running: Set<Load> | undefined;
  /** The load that holds the lock, as far as is known. */
  #load: Load | undefined;
  /** The id under which this process may be standing in line for the lock. */
  #place: string | undefined;
  #round = 0;
  #lookingUp = false;
  #polls = 0;
  #cancelPoll: (() => void) | undefined;
  /** The header of an entry that the codec could not read. */
  #unreadable = "";

  constructor(config: CacheConfig, key: unknown, redisKeys: string[]) {
    this.#config = config;
    this.#key = key;
    this.#redisKeys = redisKeys;
  }

  call(next: Run, self: unknown, args: unknown[], scope: Scope | undefined): Promise<unknown> {
    const outcome = new Caller(next, self, args, scope, this.#round, this.#waiting).wait(this.#onLeave);
    this.#proceed(this.#load?.background === false);
    return outcome;
  }

  /** Makes the load in flight answer the callers it has, and nothing more. Returns whether there was one. */
  reset(): boolean {
    const load = this.#load;
    if (!load) return false;
    if (!load.background && this.#waiting.size) load.vetting = this.#vet(load, [...this.#waiting]);
    this.#disown();
    this.#proceed(false);
    return true;
  }

  /** Lets the `latecomers` keep `load`, unless another process's reset, which they may have come after, was first. */
  async #vet(load: Load, latecomers: Caller[]): Promise<void> {
    this.#join(load, latecomers);
    if (await load.lock.finish([]) ?? this.#carriesOn) return;
    for (const caller of latecomers) if (load.callers.has(caller)) caller.moveTo(this.#waiting);
    this.#stopAbandoned();
    this.#proceed(false);
  }

  /** Whether a caller may join a load although Redis cannot confirm that no reset came between the two. */
  get #carriesOn(): boolean {
    return this.#config.link.store.whenDown === "local";
  }

  /** Cuts the load off from the key, once its lock is known to be gone or is to be given up. */
  #disown(): void {
    this.#load?.lock.abandon();
    this.#load = undefined;
  }

  /** Sees to it that whoever waits is served: by a look-up now, or by a poll if `patient`, or if one is due anyway. */
  #proceed(patient: boolean): void {
    if (this.#lookingUp) return;
    if (!this.#waiting.size) {
      this.#stopPolling();
      this.#leaveLine();
      if (!this.#load) this.#config.onIdle(this.#key, this);
    } else if (patient) this.#cancelPoll ??= startTimer(() => this.#lookUp(), pollDelay(this.#polls++));
    else if (!this.#cancelPoll) this.#lookUp();
  }

  #stopPolling(): void {
    this.#cancelPoll?.();
    this.#cancelPoll = undefined;
  }

  #leaveLine(): void {
    if (this.#place) this.#config.link.post(LEAVE_LINE, this.#redisKeys, [this.#place]);
    this.#place = undefined;
  }

  async #lookUp(): Promise<void> {
    const { link, serveLocally, staleWhileRevalidate } = this.#config;
    this.#stopPolling();
    this.#lookingUp = true;
    // Calls made in one go share the command.
    await undefined;
    const round = this.#round++;
    const id = uniqueId();
    const place = this.#place ?? id;
    // Those who wait for this process's own load need no turn.
    const patience = this.#load ? "0" : patienceOf(this.#config);
    const args = [place, patience, id, wholeMs(link.store.lease), this.#unreadable, String(staleWhileRevalidate)];
    let reply;
    let patient = false;
    try {
      reply = await link.run(LOOK_UP, this.#redisKeys, args, () => {
        this.#place = place;
        link.post(FINISH, this.#redisKeys, [id]);
      });
      this.#place = Array.isArray(reply) && Number(reply[4]) ? place : undefined;
    } catch (error) {
      if (this.#load && this.#carriesOn) this.#join(this.#load, [...this.#waiting]);
      else for (const caller of this.#waiting) caller.answer((caller) => serveLocally(this.#key, caller, error));
      this.#stopAbandoned();
    }
    if (Array.isArray(reply)) patient = this.#onMiss(round, id, reply.map(String));
    else if (reply) this.#onHit(round, String(reply));
    this.#lookingUp = false;
    this.#proceed(patient);
  }

  #onHit(round: number, entry: string): void {
    const found = this.#read(entry);
    if (found) this.#serve(this.#before(round), found.value, "hit");
    this.#disown();
    this.#stopAbandoned();
  }

  /** Returns whether those who still wait do so for a load, and so need not hurry. */
  #onMiss(round: number, id: string, [holder, entry, age, damaged]: string[]): boolean {
    const { link, staleWhileRevalidate, staleIfError } = this.#config;
    if (Number(damaged)) this.#report(new SyntaxError("It has no header"));
    const servable = Number(age) < staleWhileRevalidate;
    const found = entry && (servable || holder === id) ? this.#read(entry) : undefined;
    const background = !!found && servable;
    if (this.#load?.lock.id !== holder) this.#disown();
    if (holder === id) {
      const stale = found && { value: found.value, until: now() + staleIfError - Number(age) };
      this.#start(new Lock(link, this.#redisKeys, id), round, background, stale);
    }
    this.#stopAbandoned();
    if (background) this.#serve(this.#before(round), found.value, "stale");
    else if (this.#load) this.#join(this.#load, this.#before(round));
    else this.#announce([...this.#waiting]);
    return !background;
  }

  #read(entry: string): { value: unknown } | undefined {
    try {
      return { value: valueIn(this.#config.codec, entry) };
    } catch (cause) {
      this.#unreadable = headerOf(entry);
      this.#report(cause);
    }
  }

  #report(cause: unknown): void {
    const { emit } = this.#config.link;
    if (!emit) return;
    const error = new Error("The entry in Redis is unreadable, and counts as a miss", { cause });
    queueMicrotask(() => emit({ type: "refreshFailed", key: this.#key, error }));
  }

  /** The waiting callers for whom the command of `round` speaks. */
  #before(round: number): Caller[] {
    const callers = [];
    for (const caller of this.#waiting) {
      if (caller.round > round) break;
      callers.push(caller);
    }
    return callers;
  }

  #serve(callers: Caller[], value: unknown, type: "hit" | "stale"): void {
    const answer: Answer = ({ joined }) => {
      if (!joined || type === "stale") this.#config.link.emit?.({ type, key: this.#key });
      return value;
    };
    for (const caller of callers) caller.answer(answer);
  }

  #join(load: Load, callers: Caller[]): void {
    for (const caller of callers) caller.moveTo(load.callers);
    this.#announce(callers);
  }

  #announce(callers: Caller[]): void {
    const { emit } = this.#config.link;
    for (const caller of callers) {
      if (emit && !caller.joined) caller.lend(() => emit({ type: "joined", key: this.#key }));
      caller.joined = true;
    }
  }

  /** Runs the function with the arguments of the caller who has waited longest, and in that caller's context. */
  #start(lock: Lock, round: number, background: boolean, stale: Stale | undefined): void {
    const [leader] = this.#waiting;
    // One who came too late for the stale value would go on waiting, and might lend its arguments a second time.
    if (!leader || (background && leader.round > round)) return lock.abandon();
    const token = leader.scope && new Token();
    const load = this.#load = { lock, callers: new Set<Caller>(), background, token, stale };
    (this.#running ??= new Set()).add(load);
    leader.lend(() => {
      if (!background) this.#config.link.emit?.({ type: "miss", key: this.#key });
      leader.next(leader.self, leader.args, token).then(
        (value) => this.#finish(load, leader.args, false, value),
        (error) => this.#finish(load, leader.args, true, error),
      );
    });
    if (background) return;
    leader.joined = true;
    // The work has yet to begin, so it is new enough even for those who came after the look-up was sent.
    this.#join(load, [...this.#waiting]);
  }

  async #finish(load: Load, args: unknown[], failed: boolean, outcome: unknown): Promise<void> {
    if (!this.#running!.delete(load)) return;
    const { link, recordOf } = this.#config;
    let record: string[] = [];
    try {
      if (!failed) record = recordOf(outcome, args);
    } catch (error) {
      failed = true;
      outcome = error;
    }
    const round = this.#round++;
    const stood = await load.lock.finish(record);
    await load.vetting;
    const { stale, callers } = load;
    const rescued = failed && stood !== false && stale && now() < stale.until;
    const answer = () => rescued ? stale.value : failed ? Promise.reject(outcome) : outcome;
    if (stood ?? this.#carriesOn) this.#join(load, this.#before(round));
    const answered = callers.size;
    for (const caller of callers) caller.answer(answer);
    if (this.#load === load) {
      this.#load = undefined;
      this.#stopPolling();
    }
    this.#proceed(false);
    if (failed && stale) link.emit?.({ type: "refreshFailed", key: this.#key, error: outcome });
    if (rescued && answered) link.emit?.({ type: "stale", key: this.#key });
  }

  #onLeave = (reason: unknown): void => {
    this.#stopAbandoned(reason);
    this.#proceed(true);
  };

  /** Aborts the work that nobody waits for. Those whom no reply has placed yet count for the load with the lock. */
  #stopAbandoned(reason?: unknown): void {
    for (const load of this.#running ?? []) {
      const current = load === this.#load;
      if (load.background || load.callers.size || (current && this.#waiting.size)) continue;
      if (current) this.#disown();
      this.#running!.delete(load);
      load.token!.abort(reason);
    }
  }
}
