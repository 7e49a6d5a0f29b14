import { Call } from "../core/call.ts";
import { onAbort, reasonOf } from "../core/cancel_signal.ts";
import { runUntilAborted } from "../core/wrapper.ts";
import { afterMicrotasks } from "../internal/after_microtasks.ts";
import { List, type ListItem } from "../internal/list.ts";
import { isError } from "../internal/objects.ts";
import type { Cancel } from "../internal/timers.ts";
import { type Source, SourceReader } from "./source_reader.ts";
import { TaskPool } from "./task_pool.ts";
import type { ItemFn, MapSettledOptions, MapSettledResult } from "./types.ts";

/** A call of `next` that has not been answered. */
interface Request<Result> extends ListItem<Request<Result>> {
  readonly resolve: (step: IteratorResult<Result, undefined>) => void;
  readonly reject: (error: unknown) => void;
}

/**
 * The iterator that `mapSettled` returns. It is no async generator, because the `return` of one waits behind a pending
 * `next`, and so could not abort the work that this `next` is waiting for.
 */
export class Job<Item, Value> implements AsyncIterableIterator<MapSettledResult<Item, Value>> {
  readonly #options: MapSettledOptions;
  readonly #reader: SourceReader<Item>;
  readonly #tasks: TaskPool<Item, Value>;
  readonly #requests = new List<Request<MapSettledResult<Item, Value>>>();
  readonly #listeners: Cancel[] = [];
  #state: "new" | "running" | "over" = "new";
  /** How far the closing of the source has come, in a job that ends by itself or by `stopSignal`. */
  #closing: "not begun" | "begun" | "done" = "not begun";
  /** What the loop has yet to throw. */
  #failure: { readonly error: unknown } | undefined;

  constructor(source: Source<Item>, fn: ItemFn<Item, Value>, options: MapSettledOptions) {
    const advance = (): void => this.#advance();
    this.#options = options;
    this.#reader = new SourceReader(source, (item) => this.#startTask(item), advance);
    this.#tasks = new TaskPool(fn, options.ordered ?? false, advance);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<MapSettledResult<Item, Value>, undefined>> {
    return new Promise((resolve, reject) => {
      this.#requests.add({ resolve, reject, previousItem: undefined, nextItem: undefined });
      if (this.#state === "new") this.#begin();
      this.#advance();
    });
  }

  async return(value?: unknown): Promise<IteratorReturnResult<unknown>> {
    const wasOver = this.#state === "over";
    this.#failure = undefined;
    if (!wasOver) {
      this.#abort();
      this.#advance();
      await this.#waitForClose();
    }
    return { done: true, value };
  }

  /** `yield*` and Node's `Readable.from` leave by this. As in a loop, the error wins over one from closing. */
  async throw(error?: unknown): Promise<never> {
    await this.return().catch(() => {});
    throw error;
  }

  #begin(): void {
    this.#state = "running";
    for (const signal of [this.#options.signal, this.#options.stopSignal]) {
      if (signal) this.#listeners.push(onAbort(signal, () => this.#advance()));
    }
  }

  #startTask(item: Item): void {
    if (this.#state === "running" && !this.#options.signal?.aborted) this.#tasks.start(item);
  }

  /** Does all that can be done now. It runs after every event, and the user's code can re-enter it from a pull. */
  #advance(): void {
    const { signal } = this.#options;
    while (this.#state === "running") {
      if (signal?.aborted) {
        this.#failure = { error: reasonOf(signal) };
        this.#abort(this.#failure.error);
      } else if (this.#requests.size > 0 && this.#tasks.hasResult) {
        this.#takeRequest().resolve({ done: false, value: this.#tasks.take() });
      } else if (this.#wantsMore && !this.#reader.isPulling && this.#tasks.size < this.#options.concurrency) {
        this.#reader.pull();
      } else {
        if (this.#requests.size > 0 && !this.#wantsMore && this.#tasks.size === 0) this.#finish();
        break;
      }
    }
    while (this.#state === "over" && this.#requests.size > 0) this.#answerWithEnd(this.#takeRequest());
  }

  /** Closes the source of a job that has yielded all it had, and then ends it. */
  #finish(): void {
    if (this.#closing === "not begun") {
      // This does not wait for a pull in flight, because closing is what makes some sources answer it.
      this.#closeSource();
    } else if (this.#closing === "done" && !this.#reader.isPulling) {
      this.#failure = this.#sourceFailure ?? this.#failure;
      this.#end();
    }
  }

  get #wantsMore(): boolean {
    return this.#reader.hasMore && !this.#options.stopSignal?.aborted;
  }

  /** A source that was given `stopSignal` throws its reason, or in Node an error caused by it. That is no failure. */
  get #sourceFailure(): { readonly error: unknown } | undefined {
    const { failure } = this.#reader;
    const { stopSignal } = this.#options;
    if (!failure || !stopSignal?.aborted) return failure;
    const reason = reasonOf(stopSignal);
    if (failure.error === reason) return undefined;
    if (!isError(failure.error)) return failure;
    const { cause } = failure.error;
    return cause === reason ? undefined : failure;
  }

  #takeRequest(): Request<MapSettledResult<Item, Value>> {
    const request = this.#requests.first!;
    this.#requests.remove(request);
    return request;
  }

  /** The first request after the end gets the error, if there is one. */
  #answerWithEnd(request: Request<MapSettledResult<Item, Value>>): void {
    if (this.#failure) request.reject(this.#failure.error);
    else request.resolve({ done: true, value: undefined });
    this.#failure = undefined;
  }

  async #closeSource(): Promise<void> {
    this.#closing = "begun";
    try {
      await this.#reader.close();
    } catch (error) {
      if (this.#state === "running") this.#failure = { error };
    }
    this.#closing = "done";
    this.#advance();
  }

  /** Waits for the source to close, as leaving a plain loop does, unless that could hang or `signal` aborts. */
  async #waitForClose(): Promise<void> {
    const { signal } = this.#options;
    if (signal?.aborted) return;
    const closed = this.#reader.close();
    // An async generator closes only after it has answered the pull in flight, which it may never do.
    const wait = this.#reader.isPulling ? Promise.race([closed, new Promise<void>(afterMicrotasks)]) : closed;
    await runUntilAborted(() => wait, new Call(undefined, [], signal));
  }

  #abort(reason?: unknown): void {
    this.#end();
    this.#tasks.abort(reason);
    this.#reader.close();
  }

  #end(): void {
    this.#state = "over";
    for (const stopListening of this.#listeners) stopListening();
  }
}
