import type { NoInfer } from "../core/types.ts";
import {
  checkBoolean,
  checkExactOptions,
  checkFiniteCount,
  checkFunction,
  invalid,
  type Schema,
} from "../internal/check.ts";
import { isSignal } from "../internal/objects.ts";
import { Job } from "./job.ts";
import type { ItemFn, MapSettledOptions, MapSettledResult } from "./types.ts";

function checkSignal(value: unknown, name: string): void {
  if (!isSignal(value)) invalid(value, name, "an AbortSignal");
}

function checkIterable(value: unknown, name: string): void {
  const source = value as Partial<Iterable<unknown> & AsyncIterable<unknown>> | null | undefined;
  if (typeof source?.[Symbol.asyncIterator] !== "function" && typeof source?.[Symbol.iterator] !== "function") {
    invalid(value, name, "an iterable or an async iterable");
  }
}

const SCHEMA: Schema = {
  // A `concurrency` of Infinity would pull an endless source until memory ran out.
  rules: { concurrency: checkFiniteCount, ordered: checkBoolean, signal: checkSignal, stopSignal: checkSignal },
  required: ["concurrency"],
};

/**
 * Calls `fn(item, { signal })` for each item of `source`, several at a time, and yields what became of each. An item
 * that fails does not end the job. The source is pulled only as there is room, so it may be of any length.
 *
 * @example
 * ```ts
 * import { mapSettled } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const parse = (text: string) => Promise.resolve(text).then(JSON.parse);
 *
 * const unreadable: string[] = [];
 * for await (const result of mapSettled(["1", "{", "3"], parse, { concurrency: 2 })) {
 *   if (result.status === "rejected") unreadable.push(result.item);
 * }
 * assertEquals(unreadable, ["{"]);
 * ```
 *
 * @param source Any iterable. Promises that a synchronous one yields are awaited in turn, as by `for await`.
 * @param fn The work. Its `signal` aborts if the job is aborted or the loop is left while that item is running.
 * @returns An iterator that can be read once. Nothing starts before its first `next()`.
 */
export function mapSettled<Item, Value>(
  source: AsyncIterable<Item> | Iterable<Item | PromiseLike<Item>>,
  fn: (item: NoInfer<Item>, init: { signal: AbortSignal }) => Value,
  options: MapSettledOptions,
): AsyncIterableIterator<MapSettledResult<Item, Awaited<Value>>> {
  checkIterable(source, "mapSettled: source");
  checkFunction(fn, "mapSettled: fn");
  return new Job(source, fn as ItemFn<Item, Awaited<Value>>, checkExactOptions(options, "mapSettled: ", SCHEMA));
}
