import { Call } from "../../core/call.ts";
import { nameAfter } from "../../internal/objects.ts";
import { type AnyFn, asMethod, type Async } from "../shared/adapt.ts";
import { shareInFlight } from "../shared/in_flight.ts";

function toPropertyKey(key: unknown): string | symbol {
  return typeof key === "symbol" ? key : String(key);
}

/**
 * Gives calls with equal arguments the identical promise while it is pending. It forwards `this`.
 *
 * @example
 * ```ts
 * import { reuseInFlight } from "@aid/async/compat/async-await-utils/hof";
 * import { assertStrictEquals } from "@std/assert";
 *
 * const getUser = reuseInFlight((id: string) => Promise.resolve({ id }), { createKey: ([id]) => id.toLowerCase() });
 * assertStrictEquals(getUser("ada"), getUser("ADA"));
 * ```
 */
export function reuseInFlight<F extends AnyFn>(fn: F, options?: {
  /** Gives the key of a call from the array of its arguments. Keys are compared as strings. */
  createKey?: ((args: Parameters<F>) => unknown) | undefined;
  /** Whether to drop a lone `undefined` argument, as `then` passes, and warn on the console. Default: `false`. */
  ignoreSingleUndefined?: boolean | undefined;
}): Async<F> {
  const { createKey, ignoreSingleUndefined } = options ?? {};
  const run = shareInFlight(fn, createKey ? (args) => toPropertyKey(createKey(args as never)) : undefined);
  const wrapper = asMethod((call) => {
    const { self, args } = call;
    if (!ignoreSingleUndefined || args.length !== 1 || args[0] !== undefined) return run(call);
    console.warn("reuseInFlight: ignoring a single undefined argument");
    return run(new Call(self, []));
  });
  return nameAfter(fn, wrapper) as never;
}
