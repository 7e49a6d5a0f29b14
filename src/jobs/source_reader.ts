import { checkObject } from "../internal/check.ts";
import { isThenable, markHandled } from "../internal/promises.ts";

/** Where a job's items come from. */
export type Source<Item> = AsyncIterable<Item> | Iterable<Item | PromiseLike<Item>>;

/** Reads a source as `for await` does, one item at a time, but hands over a synchronous item with no wait. */
export class SourceReader<Item> {
  /** Whether an item has been asked for and has not come yet. */
  isPulling = false;
  /** Whether the source has ended or thrown, and so needs no closing. */
  isExhausted = false;
  /** What the source threw, or what a promise that it yielded rejected with. */
  failure: { readonly error: unknown } | undefined;

  readonly #source: Source<Item>;
  readonly #isAsync: boolean;
  readonly #onItem: (item: Item) => void;
  readonly #onWaitOver: () => void;
  #iterator: AsyncIterator<unknown> | Iterator<unknown> | undefined;
  #closing: Promise<void> | undefined;

  /** `onWaitOver` runs after each pull that had to wait, however it ended. */
  constructor(source: Source<Item>, onItem: (item: Item) => void, onWaitOver: () => void) {
    this.#source = source;
    this.#isAsync = typeof (source as AsyncIterable<Item>)[Symbol.asyncIterator] === "function";
    this.#onItem = onItem;
    this.#onWaitOver = onWaitOver;
  }

  /** Whether the source may have more items. */
  get hasMore(): boolean {
    return !this.isExhausted && !this.failure;
  }

  /** Asks for one item. It must not be called while `isPulling`. */
  pull(): void {
    this.isPulling = true;
    try {
      const step = this.#open().next();
      if (this.#isAsync) this.#waitFor(step, this.#readStep, this.#failAndEnd);
      else this.#readStep(step);
    } catch (error) {
      this.#failAndEnd(error);
    }
  }

  /** Calls the source's `return`, once however often it is asked. The promise may be ignored. */
  close(): Promise<void> {
    // A generator cannot be closed while it runs, and it may be the one that has just aborted the job.
    return this.#closing ??= markHandled(
      Promise.resolve().then(async () => {
        if (!this.isExhausted) await this.#open().return?.();
      }),
    );
  }

  #open(): AsyncIterator<unknown> | Iterator<unknown> {
    return this.#iterator ??= this.#isAsync
      ? (this.#source as AsyncIterable<unknown>)[Symbol.asyncIterator]()
      : (this.#source as Iterable<unknown>)[Symbol.iterator]();
  }

  async #waitFor(answer: unknown, onValue: (value: unknown) => void, onError: (error: unknown) => void): Promise<void> {
    try {
      onValue(await answer);
    } catch (error) {
      onError(error);
    }
    this.#onWaitOver();
  }

  readonly #readStep = (step: unknown): void => {
    checkObject(step, "mapSettled: the result of the source's next()");
    if (step.done) return this.#end();
    const { value } = step;
    if (!this.#isAsync && isThenable(value)) this.#waitFor(value, this.#deliver, this.#fail);
    else this.#deliver(value);
  };

  readonly #deliver = (item: unknown): void => {
    this.isPulling = false;
    this.#onItem(item as Item);
  };

  readonly #fail = (error: unknown): void => {
    this.isPulling = false;
    this.failure = { error };
  };

  readonly #failAndEnd = (error: unknown): void => {
    this.#fail(error);
    this.#end();
  };

  #end(): void {
    this.isPulling = false;
    this.isExhausted = true;
  }
}
