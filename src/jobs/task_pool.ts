import { List, type ListItem } from "../internal/list.ts";
import type { ItemFn, MapSettledResult } from "./types.ts";

/** The work on one item. */
interface Task<Result> extends ListItem<Task<Result>> {
  /** Each task has its own, so that finished work is never aborted and no signal gathers the listeners of many. */
  readonly controller: AbortController;
  result: Result | undefined;
}

/** Runs `fn` on items, and holds each of them until its result is taken. */
export class TaskPool<Item, Value> {
  readonly #fn: ItemFn<Item, Value>;
  readonly #isOrdered: boolean;
  readonly #onSettled: () => void;
  /** The tasks that are running or, if results are ordered, are behind one that is. In order of their start. */
  readonly #pending = new List<Task<MapSettledResult<Item, Value>>>();
  /** The tasks whose results can be taken, in that order. */
  readonly #ready = new List<Task<MapSettledResult<Item, Value>>>();
  #nextIndex = 0;

  constructor(fn: ItemFn<Item, Value>, isOrdered: boolean, onSettled: () => void) {
    this.#fn = fn;
    this.#isOrdered = isOrdered;
    this.#onSettled = onSettled;
  }

  /** How many items have been started and not yet taken. */
  get size(): number {
    return this.#pending.size + this.#ready.size;
  }

  get hasResult(): boolean {
    return this.#ready.size > 0;
  }

  start(item: Item): void {
    const index = this.#nextIndex++;
    const controller = new AbortController();
    const task = { controller, result: undefined, previousItem: undefined, nextItem: undefined };
    this.#pending.add(task);
    this.#run(item, controller.signal).then(
      (value) => this.#settle(task, { item, index, status: "fulfilled", value }),
      (reason) => this.#settle(task, { item, index, status: "rejected", reason }),
    );
  }

  /** Removes the next result. There must be one. */
  take(): MapSettledResult<Item, Value> {
    const task = this.#ready.first!;
    this.#ready.remove(task);
    return task.result!;
  }

  /** Aborts the work that is still running. With no `reason`, its signals get the runtime's `AbortError`. */
  abort(reason?: unknown): void {
    for (let task = this.#pending.first; task; task = task.nextItem) {
      if (!task.result) task.controller.abort(reason);
    }
  }

  #run(item: Item, signal: AbortSignal): Promise<Value> {
    try {
      return Promise.resolve(this.#fn.call(undefined, item, { signal }));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  #settle(task: Task<MapSettledResult<Item, Value>>, result: MapSettledResult<Item, Value>): void {
    task.result = result;
    if (this.#isOrdered) {
      while (this.#pending.first?.result) this.#makeReady(this.#pending.first);
    } else {
      this.#makeReady(task);
    }
    this.#onSettled();
  }

  #makeReady(task: Task<MapSettledResult<Item, Value>>): void {
    this.#pending.remove(task);
    this.#ready.add(task);
  }
}
