import { Call } from "../../core/call.ts";
import { type CancelSignal, onAbort } from "../../core/cancel_signal.ts";
import type { Run } from "../../core/layer.ts";
import { afterMicrotasks } from "../../internal/after_microtasks.ts";
import { invalid } from "../../internal/check.ts";
import { rejection } from "../../internal/rejection.ts";
import { type Cancel, startTimer } from "../../internal/timers.ts";

/** The calls that one `loadMany` will answer. */
export class Batch {
  /** How many callers are still there. */
  size = 0;
  // A caller is one index into these two lists. In the benchmark that is far cheaper than an object for each.
  readonly #items: unknown[] = [];
  readonly #answers: ((value: unknown) => void)[] = [];
  /** The indexes of the callers who have aborted, and whom the wrapper has answered already. */
  #left: Set<number> | undefined;
  readonly #controller = new AbortController();
  readonly #onClose: (batch: Batch) => void;
  #cancelTimer: Cancel | undefined;
  #startSending!: () => void;

  /** It closes after `delay`, or for 0 once the microtask queue has drained. `self` is the `this` of `loadMany`. */
  constructor(loadMany: Run, self: unknown, delay: number, onClose: (batch: Batch) => void) {
    this.#onClose = onClose;
    if (delay > 0) this.#cancelTimer = startTimer(() => this.close(), delay);
    else afterMicrotasks(() => this.close());
    // Going through a promise runs the batch in its first caller's async context, whatever closes it.
    new Promise<void>((resolve) => this.#startSending = resolve).then(() => this.#send(loadMany, self));
  }

  /** Adds a caller, and returns its result. */
  join(item: unknown, signal: CancelSignal | undefined): Promise<unknown> {
    const index = this.#items.push(item) - 1;
    const result = new Promise((resolve) => this.#answers.push(resolve));
    this.size++;
    return signal ? result.finally(this.#leaveOnAbort(index, signal)) : result;
  }

  /** Stops it taking calls, and has it sent. Calling it again does nothing. */
  close(): void {
    this.#onClose(this);
    this.#cancelTimer?.();
    this.#startSending();
  }

  #leaveOnAbort(index: number, signal: CancelSignal): Cancel {
    return onAbort(signal, () => {
      this.#left ??= new Set();
      this.#left.add(index);
      this.size--;
      if (this.size > 0) return;
      this.close();
      this.#controller.abort(signal.reason);
    });
  }

  /** Sends the items of the callers who are still there, and answers them. */
  async #send(loadMany: Run, self: unknown): Promise<void> {
    if (this.size === 0) return;
    const items = this.#withoutLeavers(this.#items);
    // A caller who leaves from now on is still answered: its result may be a promise, which somebody must handle.
    const answers = this.#withoutLeavers(this.#answers);
    try {
      const results = await loadMany(new Call(self, [items.slice(), { signal: this.#controller.signal }]));
      const values = valuesInOrder(results, items);
      for (let index = 0; index < items.length; index++) {
        const value = values[index];
        answers[index]!(value instanceof Error ? rejection(value) : value);
      }
    } catch (error) {
      for (const answer of answers) answer(rejection(error));
    }
  }

  #withoutLeavers<Item>(list: Item[]): Item[] {
    const left = this.#left;
    return left ? list.filter((_, index) => !left.has(index)) : list;
  }
}

/** One value for each of `items`, from what `loadMany` gave. */
function valuesInOrder(results: unknown, items: unknown[]): unknown[] {
  if (results instanceof Map) return items.map((item) => results.get(item));
  if (!Array.isArray(results)) invalid(results, "The result of a batch", "an array or a Map");
  if (results.length !== items.length) {
    invalid(results.length, "The length of a batch's result", `${items.length}, one per item`);
  }
  return results;
}
