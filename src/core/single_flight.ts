import type { Call } from "./call.ts";
import { type CancelSignal, onAbort } from "./cancel_signal.ts";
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
  readonly #flights: Map<unknown, SingleFlight>;
  readonly #key: unknown;
  #resolve!: (value: unknown) => void;
  #reject!: (error: unknown) => void;
  #callers = 0;
  /** Answers each caller who has a signal. They do not wait on `promise`, which would keep those who left in memory. */
  #answers: Set<() => void> | undefined;

  /** Puts the flight into `flights` under `key`. `call` is its first caller, who must {@linkcode join} it too. */
  constructor(flights: Map<unknown, SingleFlight>, key: unknown, call: Call) {
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    // A caller that passed no signal cannot cancel, so the shared work runs to its end and needs no signal.
    this.#source = call.signal && new CancelSource();
    this.#work = this.#source ? call.withSignal(this.#source) : call;
    this.#flights = flights;
    this.#key = key;
    flights.set(key, this);
  }

  /** The call whose arguments the work gets. Its signal is the flight's own, not the caller's. */
  get work(): Call {
    return this.#work;
  }

  /** Adds a caller. One with no signal never leaves, and gets the shared promise itself. */
  join(signal?: CancelSignal): Promise<unknown> {
    this.#callers++;
    return signal ? this.#joinUntilAborted(signal) : this.promise;
  }

  /** Aborts any work that is running, and returns the call that is to run in its place for the same callers. */
  supersede(call: Call): Call {
    const older = this.#source;
    this.#source = new CancelSource();
    const work = call.withSignal(this.#source);
    this.#work = work;
    older?.abort();
    return work;
  }

  /** Starts the work. Its outcome goes to `finish`, unless the work has been aborted by then. */
  run(next: Run, finish: (outcome: Outcome) => void = (outcome) => this.settle(outcome)): void {
    const work = this.#work;
    next(work).then((value) => {
      if (!work.aborted) finish(fulfilled(value));
    }, (error) => {
      if (!work.aborted) finish(rejected(error));
    });
  }

  /** Answers every caller. */
  settle(outcome: Outcome): void {
    this.#leaveMap();
    if (outcome.status === "fulfilled") this.#resolve(outcome.value);
    else this.#reject(outcome.error);
    this.#answers?.forEach((answer) => answer());
  }

  #joinUntilAborted(signal: CancelSignal): Promise<unknown> {
    if (!this.#answers) {
      this.#answers = new Set();
      // These callers handle a rejection a microtask late, and on Deno many unhandled ones at once take quadratic time.
      this.promise.catch(() => {});
    }
    const answers = this.#answers;
    return new Promise((resolve, reject) => {
      const answer = () => {
        stopListening();
        resolve(this.promise);
      };
      const stopListening = onAbort(signal, () => {
        answers.delete(answer);
        reject(signal.reason);
        this.#onCallerLeft(signal.reason);
      });
      answers.add(answer);
    });
  }

  #onCallerLeft(reason: unknown): void {
    this.#callers--;
    if (this.#callers > 0) return;
    this.#leaveMap();
    this.#source!.abort(reason);
  }

  #leaveMap(): void {
    if (this.#flights.get(this.#key) === this) this.#flights.delete(this.#key);
  }
}
