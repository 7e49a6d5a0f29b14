import { Call } from "../../core/call.ts";
import { type CancelSignal, onAbort, reasonOf } from "../../core/cancel_signal.ts";
import { CancelSource } from "../../core/cancel_source.ts";
import type { Run } from "../../core/layer.ts";
import { afterMicrotasks } from "../../internal/after_microtasks.ts";
import { follow, keptAlive } from "../../internal/host.ts";
import { rejection } from "../../internal/promises.ts";
import { SharedTimer } from "../../internal/shared_timer.ts";
import { answerWith, valuesInOrder } from "./results.ts";

/** The calls that one `loadMany` will answer. */
export class Batch {
  /** How many callers are still there. */
  size = 0;
  // A caller is one index into these two lists. In the benchmark that is far cheaper than an object for each.
  readonly #items: unknown[] = [];
  readonly #answers: ((value: unknown) => void)[] = [];
  /** The indexes of the callers who have aborted, and whom the wrapper has answered already. */
  #left: Set<number> | undefined;
  readonly #cancelSource = new CancelSource();
  readonly #onClose: (batch: Batch) => void;
  readonly #timer: SharedTimer | undefined;
  #startSending!: () => void;

  /** It closes after `delay`, or for 0 once the microtask queue has drained. `self` is the `this` of `loadMany`. */
  constructor(loadMany: Run, self: unknown, delay: number, onClose: (batch: Batch) => void) {
    this.#onClose = onClose;
    if (delay > 0) this.#timer = new SharedTimer(() => this.close(), delay);
    else afterMicrotasks(() => this.close());
    // Going through a promise runs the batch in its first caller's async context, whatever closes it.
    const closed = new Promise<void>((resolve) => this.#startSending = resolve);
    follow(closed, () => this.#send(loadMany, self), (lost) => {
      this.close();
      rejectAll(this.#withoutLeavers(this.#answers), lost);
    });
  }

  /** Adds a caller, and returns its result. */
  join(item: unknown, signal: CancelSignal | undefined): Promise<unknown> {
    const index = this.#items.push(item) - 1;
    const result = new Promise((resolve) => this.#answers.push(resolve));
    this.size++;
    this.#timer?.backUp();
    return signal ? this.#leaveOnAbort(result, index, signal) : keptAlive(result);
  }

  /** Stops it taking calls, and has it sent. Calling it again does nothing. */
  close(): void {
    this.#onClose(this);
    this.#timer?.cancel();
    this.#startSending();
  }

  #leaveOnAbort(result: Promise<unknown>, index: number, signal: CancelSignal): Promise<unknown> {
    const stopListening = onAbort(signal, () => {
      this.#left ??= new Set();
      this.#left.add(index);
      this.size--;
      // Nothing else answers a caller who leaves before the batch is sent, and a host would keep its request alive.
      this.#answers[index]!(undefined);
      if (this.size > 0) return;
      this.close();
      this.#cancelSource.abort(reasonOf(signal));
    });
    return keptAlive(result.finally(stopListening));
  }

  /** Sends the items of the callers who are still there, and answers them. */
  #send(loadMany: Run, self: unknown): void {
    if (this.size === 0) return;
    const items = this.#withoutLeavers(this.#items);
    const answers = this.#withoutLeavers(this.#answers);
    const answerAll = (results: unknown) => {
      try {
        const values = valuesInOrder(results, items);
        for (let index = 0; index < items.length; index++) answerWith(answers[index]!, values[index]);
      } catch (error) {
        rejectAll(answers, error);
      }
    };
    const call = new Call(self, [items.slice(), { signal: this.#cancelSource.abortSignal }]);
    follow(loadMany(call), answerAll, (error) => rejectAll(answers, error));
  }

  #withoutLeavers<Item>(list: Item[]): Item[] {
    const left = this.#left;
    return left ? list.filter((_, index) => !left.has(index)) : list;
  }
}

function rejectAll(answers: ((value: unknown) => void)[], error: unknown): void {
  for (const answer of answers) answer(rejection(error));
}
