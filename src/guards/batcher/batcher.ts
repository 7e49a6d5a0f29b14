import { afterMicrotasks } from "../../internal/after_microtasks.ts";
import { checkFunction, checkNonNegative, checkPositiveCount, type Schema } from "../../internal/check.ts";
import { startTimer } from "../../internal/clock.ts";
import { create } from "../../core/wrapper.ts";
import { emitter, type EventOptions } from "../../core/events.ts";
import { keyed, sumOver } from "../../core/keys.ts";
import type { Layer, Run } from "../../core/layer.ts";
import type { KeyOptions } from "../../core/types.ts";
import { type Batch, joinBatch, sendBatch } from "./batch.ts";

/** The options of {@linkcode createBatcher}. Each key that `keyFn` gives has batches of its own. */
export interface BatcherOptions<Item = unknown> extends KeyOptions<[item: Item]>, EventOptions {
  /** The most items in a batch. A full batch is sent at once. Default: `Infinity`. */
  maxSize?: number | undefined;
  /** How many ms a batch gathers calls, from its first. Default: 0, which is until the microtask queue drains. */
  delay?: number | undefined;
}

/** What a batch function answers with: one result per item in order, or a `Map` by item. */
export type BatchResults = readonly unknown[] | ReadonlyMap<unknown, unknown>;

/**
 * `Exclude` would also drop a plain row that has a `name` and a `message`.
 *
 * @internal
 */
type NotError<Value> = Value extends Error ? "stack" extends keyof Value ? never : Value : Value;

/** What one caller gets from a batch's results. An `Error` is a rejection, and a `Map` may lack the item. */
export type BatchValue<Results> = Results extends ReadonlyMap<unknown, infer Value>
  ? NotError<Awaited<Value>> | undefined
  : Results extends readonly (infer Value)[] ? NotError<Awaited<Value>>
  : never;

const BATCHER: Schema = {
  rules: { maxSize: checkPositiveCount, delay: checkNonNegative, keyFn: checkFunction, onEvent: checkFunction },
};

function batcherLayer(options: BatcherOptions): Layer {
  const { maxSize = Infinity, delay = 0 } = options;
  const emit = emitter("batcher", options);
  /** The batches that still take calls. */
  const open = new Map<unknown, Batch>();

  const gather = (key: unknown, loadMany: Run, self: unknown) => {
    let send: () => void;
    const close = () => {
      if (open.get(key) === batch) open.delete(key);
      cancel?.();
      send();
    };
    const batch: Batch = { items: [], answers: [], size: 0, controller: new AbortController(), close };
    const cancel = (delay ? startTimer(close, delay) : afterMicrotasks(close)) as (() => void) | undefined;
    // Going through a promise runs the batch in its first caller's async context, whatever closes it.
    new Promise<void>((due) => send = due).then<unknown>(() => batch.size && sendBatch(batch, loadMany, self));
    open.set(key, batch);
    return batch;
  };

  return {
    guard: "batcher",
    peek: () => ({ queued: sumOver(open, (batch) => batch.size) }),
    wrap: (next) =>
      keyed(options.keyFn as KeyOptions["keyFn"], (key, self, args, scope) => {
        // A Map finds a number much faster than `undefined`.
        const batch = open.get(key ?? 0) ?? gather(key ?? 0, next, self);
        const outcome = joinBatch(batch, args[0], scope);
        const queued = batch.size;
        if (queued >= maxSize) batch.close();
        emit?.({ type: "queued", key, queued });
        return outcome;
      }),
  };
}

/**
 * Turns `loadMany(items, { signal })` into `load(item, { signal }?)`, gathering the calls that come together into one.
 *
 * `loadMany` returns an array in the order of `items`, or a `Map` by item, where a missing item gives `undefined`. An
 * `Error` in either rejects only that item's caller. Its signal aborts when every caller has left.
 *
 * @example
 * ```ts
 * import { createBatcher } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const batches: number[][] = [];
 * const getName = createBatcher((ids: number[]) => {
 *   batches.push(ids);
 *   return Promise.resolve(ids.map((id) => `user ${id}`));
 * });
 * assertEquals(await Promise.all([getName(1), getName(2)]), ["user 1", "user 2"]);
 * assertEquals(batches, [[1, 2]]);
 * ```
 */
export function createBatcher<This, Item, Results extends BatchResults>(
  loadMany: (this: This, items: Item[], options: { signal: AbortSignal }) => Results | PromiseLike<Results>,
  options?: NoInfer<BatcherOptions<Item>>,
): (
  this: This,
  item: Item,
  options?: AbortSignal | { signal?: AbortSignal | null | undefined },
) => Promise<BatchValue<Results>>;
export function createBatcher(loadMany: unknown, options?: unknown): unknown {
  return create("createBatcher: ", loadMany, options, BATCHER, batcherLayer);
}
