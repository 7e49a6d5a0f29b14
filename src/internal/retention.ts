// What a cache keeps for a long time must not drag along the call that made it.

import { isError } from "./objects.ts";

/** How far a chain of causes is followed. It may be a cycle. */
const MAX_CAUSES = 8;

/**
 * Has `error` and its causes let go of the functions on their stacks, and so of the arguments that those close over. V8
 * keeps them until the stack is first read as text.
 */
export function releaseStackFrames(error: unknown): void {
  try {
    for (let depth = 0; depth < MAX_CAUSES && isError(error); depth++) {
      void error.stack;
      error = error.cause;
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
