import { invalid } from "../../internal/check.ts";
import { follow } from "../../internal/host.ts";
import { isError, kindOf } from "../../internal/objects.ts";
import { isThenable, rejection } from "../../internal/promises.ts";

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

/** Resolves a caller's promise for its `value` in a batch. An `Error` rejects, even inside a promise. */
export function answerWith(resolve: (value: unknown) => void, value: unknown): void {
  if (isError(value)) resolve(rejection(value));
  else if (isThenable(value)) answerLater(resolve, value);
  else resolve(value);
}

function answerLater(resolve: (value: unknown) => void, promise: PromiseLike<unknown>): void {
  follow(Promise.resolve(promise), (value) => answerWith(resolve, value), (error) => resolve(rejection(error)));
}
