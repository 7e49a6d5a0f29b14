/**
 * Rejects the promise that is resolved with it. `Promise.reject` would be unhandled for a microtask, and on Deno many
 * such promises at once take quadratic time.
 */
export function rejection(error: unknown): PromiseLike<never> {
  return { then: (_: unknown, reject: (error: unknown) => never) => reject(error) } as PromiseLike<never>;
}
