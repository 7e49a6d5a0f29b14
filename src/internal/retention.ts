// What a cache keeps for a long time must not drag along the call that made it.

import { isError } from "./objects.ts";

/** A getter could make a new cause each time, without end. */
const MAX_ERRORS = 1_000;

/**
 * Has `error` and the errors behind it let go of the functions on their stacks, and so of the arguments that those
 * close over. Node keeps them until the stack is first read as text. Deno 2.9 keeps them even then.
 */
export function releaseStackFrames(error: unknown): void {
  try {
    if (!isError(error)) return;
    // The loop also visits what is added on the way, and a set ends a cycle.
    const errors = new Set<Error & { errors?: unknown }>([error]);
    for (const each of errors) {
      void each.stack;
      const { cause, errors: members } = each;
      for (const inner of [cause, members].flat()) {
        if (isError(inner) && errors.size < MAX_ERRORS) errors.add(inner);
      }
    }
  } catch {
    // Anything can be thrown, even a Proxy that refuses to be read.
  }
}

/**
 * Has a promise that is being settled let go of the `AsyncLocalStorage` stores of whoever made it. Before version 24,
 * Node keeps each store on the promise itself, where it serves only the code that settles it.
 */
export function releaseAsyncContext(promise: Promise<unknown>): void {
  for (const key of Object.getOwnPropertySymbols(promise)) {
    if (key.description === "kResourceStore") Reflect.set(promise, key, undefined);
  }
}
