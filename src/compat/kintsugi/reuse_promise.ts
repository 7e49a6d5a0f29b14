import { type AnyFn, asMethod, type Async } from "../shared/adapt.ts";
import { shareInFlight } from "../shared/in_flight.ts";
import { printedAs } from "./source.ts";

/**
 * Makes calls with equal arguments share the one in flight. Each gets a promise of its own. It forwards `this`.
 *
 * @example
 * ```ts
 * import { reusePromise } from "@aid/async/compat/kintsugi";
 * import { assertEquals } from "@std/assert";
 *
 * let loads = 0;
 * const getUser = reusePromise((_id: string) => Promise.resolve(++loads));
 * assertEquals(await Promise.all([getUser("ada"), getUser("ada"), getUser("bob")]), [1, 1, 2]);
 * ```
 */
export function reusePromise<F extends AnyFn>(fn: F): Async<F> {
  const run = shareInFlight(fn);
  return printedAs("reusePromise", fn, asMethod((call) => run(call).then())) as never;
}
