import { invalid } from "../../internal/check.ts";
import { isError, isObject, kindOf } from "../../internal/objects.ts";
import { isThenable, markHandled, rejection } from "../../internal/promises.ts";

function isMap(value: unknown): value is Map<unknown, unknown> {
  return value instanceof Map || kindOf(value) === "Map";
}

/** One value for each of `items`, from what `loadMany` gave. */
export function valuesInOrder(results: unknown, items: unknown[]): unknown[] {
  if (!Array.isArray(results)) {
    if (!isMap(results)) invalid(results, "The result of a batch", "an array or a Map");
    return items.map((item) => results.get(item));
  }
  if (results.length !== items.length) {
    invalid(results.length, "The length of a batch's result", `${items.length}, one per item`);
  }
  return results;
}

/** What to resolve a caller's promise with, for its `value` in a batch. An `Error` rejects, even inside a promise. */
export function answerFrom(value: unknown): unknown {
  if (!isObject(value)) return value;
  if (isError(value)) return rejection(value);
  // Its caller may have left, and then nobody else handles it.
  return isThenable(value) ? markHandled(Promise.resolve(value).then(answerFrom)) : value;
}
