import { invoke } from "../../core/wrapper.ts";
import { FixedLimiter } from "../../guards/limiter/fixed_limiter.ts";
import { nameAfter } from "../../internal/objects.ts";
import { type AnyFn, asFunction, type Async } from "../shared/adapt.ts";

/**
 * Runs calls one at a time, in order. A call starts synchronously when none is running.
 *
 * @example
 * ```ts
 * import { queuingTask } from "@aid/async/compat/promises-fn-utils";
 * import { assertEquals } from "@std/assert";
 *
 * let balance = 0;
 * const deposit = queuingTask(async (amount: number) => balance = await Promise.resolve(balance + amount));
 * assertEquals(await Promise.all([deposit(5), deposit(7)]), [5, 12]);
 * ```
 */
export function queuingTask<F extends AnyFn>(fn: F): Async<F> {
  return nameAfter(fn, asFunction(new FixedLimiter({ concurrency: 1 }).wrap(invoke(fn)))) as never;
}
