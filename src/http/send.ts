import type { Run } from "../core/layer.ts";
import { refuse } from "../core/outcome.ts";
import { onAbort } from "../core/cancel_signal.ts";
import { Token } from "../core/cancel_source.ts";
import { callOf } from "./fetch_call.ts";
import type { FetchArgs } from "./options.ts";
import { release } from "./response.ts";
import { isMalformed } from "./verdicts.ts";

/** The bottom of the stack: sends one attempt, and puts its response in the charge of the call's exchange. */
export function sending(fetch: (...args: FetchArgs) => Promise<Response>): Run {
  return async (_self, args, scope) => {
    if (scope?.aborted) throw scope.reason;
    const call = callOf(args);
    call.exchange.dropPrevious();
    // `fetch` never gets the caller's own signal, on which Node leaves a listener until the request is collected.
    const token = scope && new Token();
    const unlisten = scope && onAbort(scope, () => token!.abort(scope.reason));
    try {
      const response = await fetch(...call.toArgs(token?.signal));
      if (scope?.aborted) {
        release(response);
        throw scope.reason;
      }
      if (typeof response?.status !== "number") {
        // This is the program's fault, so it is neither retried nor held against the origin.
        return refuse(new TypeError(`The result of fetch must be a Response, received ${typeof response}`));
      }
      call.exchange.hold(response);
      return response;
    } catch (error) {
      if (isMalformed(error)) return refuse(error);
      throw error;
    } finally {
      unlisten?.();
    }
  };
}

/** Reads the body of a `Request` before the first of several attempts. An error in it is not retried. */
export function buffering(next: Run): Run {
  return (self, args, scope) => {
    const call = callOf(args);
    return call.needsBuffering ? call.buffer(scope).then(() => next(self, args, scope)) : next(self, args, scope);
  };
}
