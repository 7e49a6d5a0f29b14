/** The options of {@linkcode mapSettled}. */
export interface MapSettledOptions {
  /** How many items may be pulled and not yet yielded, whether they are running or finished. It must be finite. */
  concurrency: number;
  /** Whether results come in the order of the source, and not as they finish. Default: `false`. */
  ordered?: boolean | undefined;
  /** Aborts the running work, closes the source and makes the loop throw `signal.reason`. */
  signal?: AbortSignal | undefined;
  /** Ends the job gently: no more is pulled, and the loop ends once every item that was pulled has been yielded. */
  stopSignal?: AbortSignal | undefined;
}

/** What became of one item. `index` is its position in the source, from 0. */
export type MapSettledResult<Item, Value> =
  | { item: Item; index: number; status: "fulfilled"; value: Value }
  | { item: Item; index: number; status: "rejected"; reason: unknown };

/** The work to do for each item. */
export type ItemFn<Item, Value> = (item: Item, init: { signal: AbortSignal }) => Value | PromiseLike<Value>;
