/**
 * A thenable that rejects the promise which is resolved with it. `Promise.reject` would do the same, but is unhandled
 * for a microtask, and on Deno many unhandled promises at once take quadratic time.
 */
export function rejection(error: unknown): PromiseLike<never> {
  return { then: (_: unknown, reject: (error: unknown) => never) => reject(error) } as PromiseLike<never>;
}
