import { Call } from "../../core/call.ts";
import type { Run } from "../../core/layer.ts";
import type { NoInfer } from "../../core/types.ts";
import type { Wrapper } from "../../core/wrapper.ts";

/**
 * Any function. With `never[]`, a parameter that has no annotation would stop compiling.
 *
 * @internal
 */
// deno-lint-ignore no-explicit-any
export type AnyFn = (...args: any[]) => unknown;

/**
 * `F` itself when it returns a promise, which keeps its generics and overloads. Otherwise `F` made to return one.
 *
 * @internal
 */
export type Async<F extends AnyFn> = [ReturnType<F>] extends [never] ? (...args: Parameters<F>) => Promise<never>
  : F extends (...args: never) => Promise<unknown> ? NoInfer<F>
  : (this: ThisParameterType<F>, ...args: Parameters<F>) => Promise<Awaited<ReturnType<F>>>;

// These calls cannot be cancelled. To the libraries replaced here a signal is one more argument, for `fn` to act on.

/** Makes a function of `run` that forwards its `this`. */
export function asMethod(run: Run): Wrapper {
  return function (...args) {
    return run(new Call(this, args));
  };
}

/** Makes a function of `run` that has a fixed `this`. A wrapped `fetch` would refuse the object that holds it. */
export function asFunction(run: Run, context?: unknown): Wrapper {
  return (...args) => run(new Call(context, args));
}
