import { restartDroppedTimers } from "../internal/fake_timers.ts";
import { follow, host, isLostRequest, keptAlive } from "../internal/host.ts";
import type { KeyMap } from "../internal/key_map.ts";
import { markHandled, rejection } from "../internal/promises.ts";
import type { Call } from "./call.ts";
import { type CancelSignal, onAbort, originOf, reasonOf } from "./cancel_signal.ts";
import { CancelSource } from "./cancel_source.ts";
import type { Run } from "./layer.ts";
import { fulfilled, type Outcome, rejected } from "./outcome.ts";

/**
 * One piece of work and the callers who share it. New callers find it in a map, until it settles, its last caller
 * leaves, or a reset or a newer flight takes its place. After that it still answers those who have joined.
 */
export class SingleFlight {
  readonly promise: Promise<unknown>;
  #work: Call;
  #source: CancelSource | undefined;
  readonly #flights: KeyMap<SingleFlight>;
  readonly #key: unknown;
  #resolve!: (value: unknown) => void;
  #reject!: (error: unknown) => void;
  #callers = 0;
  /** It shows when a test has replaced its fake clock since the work began. */
  readonly #setTimeoutAtStart: object = globalThis.setTimeout;
  /** Answers each caller who has a promise of its own. Waiting on `promise` would keep those who left in memory. */
  #answers: Set<(outcome: Outcome) => void> | undefined;

  /** Puts the flight into `flights` under `key`. `call` is its first caller, who must {@linkcode join} it too. */
  constructor(flights: KeyMap<SingleFlight>, key: unknown, call: Call) {
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    // A caller that passed no signal cannot cancel, so the shared work runs to its end and needs no signal.
    this.#source = call.signal && new CancelSource(originOf(call.signal));
    this.#work = this.#source ? call.withSignal(this.#source) : call;
    this.#flights = flights;
    this.#key = key;
    flights.set(key, this);
  }

  /** The call whose arguments the work gets. Its signal is the flight's own, not the caller's. */
  get work(): Call {
    return this.#work;
  }

  /**
   * Adds a caller. One with no signal never leaves, and gets the shared promise itself. Not so on a serverless host,
   * where that promise belongs to the first caller's request and is lost with it.
   */
  join(signal?: CancelSignal): Promise<unknown> {
    this.#callers++;
    restartDroppedTimers(this.#setTimeoutAtStart);
    const sharesPromise = !signal && (!host || this.#callers === 1);
    return sharesPromise ? this.promise : keptAlive(this.#joinWithOwnPromise(signal));
  }

  /** Aborts any work that is running, and returns the call that is to run in its place for the same callers. */
  supersede(call: Call): Call {
    const older = this.#source;
    this.#source = new CancelSource(originOf(call.signal));
    const work = call.withSignal(this.#source);
    this.#work = work;
    older?.abort();
    return work;
  }

  /** Aborts work whose callers have been answered by other means. */
  abortWork(): void {
    this.#source?.abort();
  }

  /** Starts the work. Its outcome goes to `finish`, unless the work has been aborted by then. */
  run(next: Run, finish: (outcome: Outcome) => void = (outcome) => this.settle(outcome)): void {
    const work = this.#work;
    follow(next(work), (value) => {
      if (!work.aborted) finish(fulfilled(value));
    }, (error) => {
      if (!work.aborted) finish(rejected(error));
    });
  }

  /** Answers every caller. */
  settle(outcome: Outcome): void {
    this.#end();
    if (outcome.status === "fulfilled") {
      this.#resolve(outcome.value);
    } else {
      // It may be that no caller has this promise.
      if (this.#answers) markHandled(this.promise);
      this.#reject(outcome.error);
    }
    this.#answers?.forEach((answer) => answer(outcome));
  }

  /** Hears that it is being settled, or that its last caller has left. */
  protected onEnd?(): void;

  #joinWithOwnPromise(signal: CancelSignal | undefined): Promise<unknown> {
    const answers = this.#answers ??= new Set();
    return new Promise((resolve, reject) => {
      const answer = (outcome: Outcome) => {
        stopListening?.();
        resolve(outcome.status === "fulfilled" ? outcome.value : rejection(outcome.error));
      };
      const stopListening = signal && onAbort(signal, () => {
        answers.delete(answer);
        reject(reasonOf(signal));
        this.#onCallerLeft(reasonOf(signal));
      });
      answers.add(answer);
    });
  }

  #onCallerLeft(reason: unknown): void {
    this.#callers--;
    if (this.#callers > 0) return;
    this.#end();
    this.#source!.abort(reason);
  }

  #end(): void {
    if (this.#flights.get(this.#key) === this) this.#flights.delete(this.#key);
    this.onEnd?.();
  }
}

/**
 * The result of a caller who has joined a flight. If the host cuts off the request that runs the flight, the caller has
 * done nothing wrong, and `startAgain` gives its result.
 */
export function orStartAgain(result: Promise<unknown>, startAgain: () => Promise<unknown>): Promise<unknown> {
  return result.catch((error) => {
    if (isLostRequest(error)) return startAgain();
    throw error;
  });
}
