import { invoke } from "../../core/wrapper.ts";
import { Cache } from "../../guards/cacher/cache.ts";
import { nameAfter } from "../../internal/objects.ts";
import { type AnyFn, asFunction, type Async } from "../shared/adapt.ts";

/**
 * Runs `fn` until it has fulfilled once, then gives every call that value, whatever its arguments. Calls share a
 * pending run. `reset()` forgets the value, or the pending run.
 *
 * @example
 * ```ts
 * import { justOnce } from "@aid/async/compat/promises-fn-utils";
 * import { assertEquals } from "@std/assert";
 *
 * let connections = 0;
 * const connect = justOnce(() => Promise.resolve(++connections));
 * assertEquals(await Promise.all([connect(), connect()]), [1, 1]);
 * connect.reset();
 * assertEquals(await connect(), 2);
 * ```
 */
export function justOnce<F extends AnyFn>(fn: F): Async<F> & { reset(): void } {
  // It guards actions, such as sending a mail, whose failure must be heard even if nobody awaits it.
  const cache = new Cache({}, { allowsUnawaited: false });
  return Object.assign(nameAfter(fn, asFunction(cache.wrap(invoke(fn)))), { reset: () => void cache.reset() }) as never;
}
