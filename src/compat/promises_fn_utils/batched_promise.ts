import { nameAfter } from "../../internal/objects.ts";
import { type AnyFn, asFunction, type Async } from "../shared/adapt.ts";
import { shareInFlight } from "../shared/in_flight.ts";

/**
 * Makes calls with equal arguments share the one in flight. Despite the name, it gathers no batches.
 *
 * @example
 * ```ts
 * import { createBatchedPromise } from "@aid/async/compat/promises-fn-utils";
 * import { assertEquals } from "@std/assert";
 *
 * let loads = 0;
 * const find = createBatchedPromise((_query: { id: number }) => Promise.resolve(++loads));
 * assertEquals(await Promise.all([find({ id: 1 }), find({ id: 1 }), find({ id: 2 })]), [1, 1, 2]);
 * ```
 */
export function createBatchedPromise<F extends AnyFn>(fn: F): Async<F> {
  return nameAfter(fn, asFunction(shareInFlight(fn))) as never;
}
