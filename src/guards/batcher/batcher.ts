import { Activity } from "../../core/activity.ts";
import { emitter, type EventOptions } from "../../core/events.ts";
import { keyed } from "../../core/keys.ts";
import type { GuardLayer, Run } from "../../core/layer.ts";
import type { KeyOptions, NoInfer } from "../../core/types.ts";
import { wrapInGuard } from "../../core/wrapper.ts";
import { checkFunction, checkNonNegative, checkPositiveCount, type Schema } from "../../internal/check.ts";
import { KeyMap } from "../../internal/key_map.ts";
import { sumOf } from "../../internal/maps.ts";
import { Batch } from "./batch.ts";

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

/**
 * Stands for the key where there is no `keyFn`. In the benchmark, a `Map` finds a number much faster than `undefined`.
 */
const NO_KEY = 0;

function batcherLayer(options: BatcherOptions): GuardLayer {
  const { maxSize = Infinity, delay = 0 } = options;
  const emit = emitter("batcher", options);
  /** The batches that still take calls. */
  const open = new KeyMap<Batch>();
  const activity = new Activity();

  function openBatch(key: unknown, loadMany: Run, self: unknown): Batch {
    const batch = new Batch(loadMany, self, delay, (closed) => {
      if (open.get(key) !== closed) return;
      open.delete(key);
      activity.end();
    });
    activity.begin();
    open.set(key, batch);
    return batch;
  }

  return {
    guard: "batcher",
    peek: () => ({ queued: sumOf(open.values(), (batch) => batch.size) }),
    peekKey: (key) => ({ queued: open.get(options.keyFn ? key : NO_KEY)?.size ?? 0 }),
    activity,
    wrap: (next) =>
      keyed(options.keyFn as KeyOptions["keyFn"], (key, call) => {
        const batch = open.get(key ?? NO_KEY) ?? openBatch(key ?? NO_KEY, next, call.self);
        const result = batch.join(call.args[0], call.signal);
        const queued = batch.size;
        if (queued >= maxSize) batch.close();
        emit?.({ type: "queued", key, queued }, call);
        return result;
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
  options?: NoInfer<BatcherOptions<Item>, Item>,
): (
  this: This,
  item: Item,
  options?: AbortSignal | { signal?: AbortSignal | null | undefined },
) => Promise<BatchValue<Results>>;
export function createBatcher(loadMany: unknown, options?: unknown): unknown {
  return wrapInGuard("createBatcher", loadMany, options, BATCHER, batcherLayer);
}
