import { checkFunction, type Schema } from "../internal/check.ts";
import { create } from "../core/wrapper.ts";
import { emitter, type EventOptions } from "../core/events.ts";
import type { Layer } from "../core/layer.ts";
import type { AsyncFn, Fixed } from "../core/types.ts";

/** The options of {@linkcode createFallback}. */
export interface FallbackOptions<Args extends unknown[] = unknown[], Value = unknown> extends EventOptions {
  /** Answers a call that failed. It gets the error, and then the call's arguments. */
  fallback: (error: unknown, ...args: Args) => Value | PromiseLike<Value>;
  /** Whether an error deserves the fallback. It is awaited. Default: every error does. */
  canFallBack?(error: unknown): boolean | PromiseLike<boolean>;
}

export const FALLBACK: Schema = {
  rules: { fallback: checkFunction, canFallBack: checkFunction, onEvent: checkFunction },
  required: ["fallback"],
};

export function fallbackLayer(options: FallbackOptions): Layer {
  const { fallback, canFallBack } = options;
  const emit = emitter("fallback", options);
  return {
    guard: "fallback",
    wrap: (next) => (self, args, scope) =>
      next(self, args, scope).catch(async (error) => {
        if (scope?.aborted || (canFallBack && !await canFallBack(error)) || scope?.aborted) throw error;
        emit?.({ type: "fallback", error });
        if (scope?.aborted) throw error;
        return fallback.call(self, error, ...args);
      }),
  };
}

/**
 * Answers a failed call with `fallback`, at most once per call. An aborted call never falls back.
 *
 * @example
 * ```ts
 * import { createFallback } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const getName = createFallback((_id: number): Promise<string> => Promise.reject(new Error("down")), {
 *   fallback: (_error, id) => `user ${id}`,
 * });
 * assertEquals(await getName(7), "user 7");
 * ```
 */
export function createFallback<F extends AsyncFn>(
  fn: F,
  options: FallbackOptions<Parameters<F>, Awaited<ReturnType<F>>>,
): NoInfer<F>;
/** The same for a fallback of another type, or a function that may return a plain value or a thenable. */
export function createFallback<This, Args extends unknown[], Result, Other>(
  fn: (this: This, ...args: Args) => Result,
  options: FallbackOptions<Fixed<Args>, Other>,
): (this: This, ...args: Args) => Promise<Awaited<Result> | Other>;
export function createFallback(fn: unknown, options?: unknown): unknown {
  return create("createFallback: ", fn, options, FALLBACK, fallbackLayer);
}
