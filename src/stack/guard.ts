import { checkExactOptions } from "../internal/check.ts";
import type { AsyncFn, Fixed } from "../core/types.ts";
import { build } from "./pipeline.ts";
import { functionRules, type GuardOptions, policyRules } from "./options.ts";

/**
 * Applies the guards that `options` names, always in this order from the outside in: `fallback`, `cache`, `dedupe`,
 * `deadline`, `retry`, `hedge`, `breaker`, `limit`, `rateLimit`, `timeout`. An unknown key is a `TypeError`.
 *
 * @example
 * ```ts
 * import { backoff, guard } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const getUser = guard((id: string, _init?: { signal?: AbortSignal }) => Promise.resolve({ id }), {
 *   cache: { keyFn: (id) => id, ttl: 60_000, staleIfError: 600_000 },
 *   retry: { maxRetries: 3, retryDelays: backoff() },
 *   breaker: {},
 *   limit: { concurrency: 8 },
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
  options = checkExactOptions(options, "guard: ", { rules: { ...functionRules(), ...policyRules() } });
  return build("guard: ", options)(fn, options);
}
