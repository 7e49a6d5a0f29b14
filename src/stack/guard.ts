import type { AsyncFn, Fixed, NoInfer } from "../core/types.ts";
import type { GuardOptions } from "./options.ts";
import { checkStackOptions, createPipeline, rulesFor, wrapFunction } from "./pipeline.ts";
import { allRows } from "./table.ts";

/**
 * Applies the guards that `options` names, always in this order from the outside in: `fallback`, `cache`, `dedupe`,
 * `deadline`, `retry`, `hedge`, admission, `timeout`. Admission is `breaker`, `pace`, `limit` and `rateLimit`: an
 * attempt starts at a moment when all of them allow it. An unknown key is a `TypeError`.
 *
 * @example
 * ```ts
 * import { backoff, guard } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const getUser = guard((id: string, _init?: { signal?: AbortSignal }) => Promise.resolve({ id }), {
 *   cache: { keyFn: (id) => id, ttl: 60_000, maxEntries: 10_000 },
 *   retry: { maxRetries: 3, retryDelays: backoff() },
 *   breaker: {},
 *   limit: { concurrency: 8, maxQueue: 1_000 },
 *   timeout: 2_000,
 *   signalAt: 1,
 * });
 * assertEquals(await getUser("42"), { id: "42" });
 * ```
 */
export function guard<F extends AsyncFn>(
  fn: F,
  options: GuardOptions<Parameters<F>, Awaited<ReturnType<F>>, Awaited<ReturnType<F>>>,
): NoInfer<F>;
/** The same for a fallback of another type, or a function that may return a plain value or a thenable. */
export function guard<This, Args extends unknown[], Result, Other = never>(
  fn: (this: This, ...args: Args) => Result,
  options: GuardOptions<Fixed<Args>, NoInfer<Awaited<Result>>, Other>,
): (this: This, ...args: Args) => Promise<Awaited<Result> | NoInfer<Other>>;
export function guard(fn: unknown, options: GuardOptions = {}): unknown {
  const rows = allRows();
  const checked = checkStackOptions(options, "guard: ", { ...rulesFor("function", rows), ...rulesFor("policy", rows) });
  return wrapFunction("guard", fn, createPipeline(rows, checked), checked);
}
