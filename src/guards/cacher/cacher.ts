import { SignalArgs } from "../../core/signal_args.ts";
import type { AnyFn, AsyncFn, FnWrapper, NoInfer } from "../../core/types.ts";
import { wrapInGuard } from "../../core/wrapper.ts";
import { Cache } from "./cache.ts";
import { CACHER, type CacherOptions } from "./options.ts";

/**
 * Remembers what `fn` resolves to. Concurrent misses share one call, and a hit with no signal returns the identical
 * promise. With no `keyFn` there is one value, whatever the arguments.
 *
 * @example
 * ```ts
 * import { createCacher } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * let loads = 0;
 * const getUser = createCacher((id: string) => Promise.resolve({ id, load: ++loads }), {
 *   keyFn: (id) => id,
 *   ttl: 60_000,
 *   maxEntries: 1_000,
 * });
 * await getUser("ada");
 * assertEquals(await getUser("ada"), { id: "ada", load: 1 });
 * ```
 */
export function createCacher<F extends AsyncFn>(
  fn: F,
  options?: CacherOptions<Parameters<F>, Awaited<ReturnType<F>>>,
): NoInfer<F>;
/** The same when the type argument is written out, and is a function that returns no `Promise`. */
export function createCacher<F extends AnyFn = never>(
  fn: NoInfer<F>,
  options?: CacherOptions<Parameters<F>, Awaited<ReturnType<F>>>,
): FnWrapper<F>;
/** The first signature again, because `ReturnType<typeof createCacher<F>>` reads the last that takes an `F`. */
export function createCacher<F extends AsyncFn>(
  fn: F,
  options?: CacherOptions<Parameters<F>, Awaited<ReturnType<F>>>,
): NoInfer<F>;
/** The same for a function that may return a plain value or a thenable. */
export function createCacher<This, Args extends unknown[], Result>(
  fn: (this: This, ...args: Args) => Result,
  options?: NoInfer<CacherOptions<Args, Awaited<Result>>, Args>,
): (this: This, ...args: Args) => Promise<Awaited<Result>>;
export function createCacher(fn: unknown, options?: unknown): unknown {
  return wrapInGuard("createCacher", fn, options, CACHER, (checked: CacherOptions) => new Cache(checked), SignalArgs);
}
