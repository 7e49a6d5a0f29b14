import { isObject } from "./objects.ts";

/**
 * A thenable that rejects the promise which is resolved with it. `Promise.reject` would do the same, but is unhandled
 * for a microtask, and on Deno many unhandled promises at once take quadratic time.
 */
export function rejection(error: unknown): PromiseLike<never> {
  return { then: (_: unknown, reject: (error: unknown) => never) => reject(error) } as PromiseLike<never>;
}

/** Whether `value` is a promise, of any realm or library. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return isObject(value) && typeof (value as PromiseLike<unknown>).then === "function";
}

/** Gives `use` the answer of a user's callback: at once if it is a plain value, or when it comes if it is a promise. */
export function withAnswer<Answer, Result>(
  answer: Answer | PromiseLike<Answer>,
  use: (answer: Answer) => Result | Promise<Result>,
): Result | Promise<Result> {
  return isThenable(answer) ? Promise.resolve(answer).then(use) : use(answer);
}

/** Keeps a rejection of `promise` from being reported as unhandled. Returns `promise`. */
export function markHandled<Value>(promise: Promise<Value>): Promise<Value> {
  promise.catch(() => {});
  return promise;
}
