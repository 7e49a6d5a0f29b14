import type { Activity } from "../core/activity.ts";
import { named } from "../core/call.ts";
import { onAbort, originOf, reasonOf } from "../core/cancel_signal.ts";
import { CancelSource } from "../core/cancel_source.ts";
import type { Run } from "../core/layer.ts";
import { markRefusal } from "../core/outcome.ts";
import { fetchCallOf } from "./fetch_call.ts";
import type { FetchArgs } from "./options.ts";
import { release } from "./response.ts";
import { isMalformed } from "./verdicts.ts";

/** The bottom of the stack: sends one attempt, and puts its response in the charge of the call's exchange. */
export function sending(fetch: (...args: FetchArgs) => Promise<Response>): Run {
  return async (call) => {
    call.throwIfAborted();
    const { signal } = call;
    const fetchCall = fetchCallOf(call);
    fetchCall.exchange.dropPrevious();
    // `fetch` never gets the caller's own signal, on which Node leaves a listener until the request is collected.
    const source = signal && new CancelSource(originOf(signal));
    const stopListening = signal && onAbort(signal, () => source!.abort(reasonOf(signal)));
    try {
      const response = await fetch(...fetchCall.toArgs(source?.abortSignal));
      if (signal?.aborted) {
        release(response);
        throw reasonOf(signal);
      }
      if (typeof response?.status !== "number") {
        // This is the program's fault, so it is neither retried nor held against the origin.
        const message = `The result of fetch must be a Response, received ${typeof response}`;
        throw markRefusal(new TypeError(named(call.name, message)), call);
      }
      fetchCall.exchange.hold(response, source);
      return response;
    } catch (error) {
      throw isMalformed(error) ? markRefusal(error, call) : error;
    } finally {
      stopListening?.();
    }
  };
}

/**
 * Reads the body of a `Request` before a guard that may send it several times. An error in it is not retried.
 * `activity` is busy meanwhile.
 */
export function buffering(activity: Activity, next: Run): Run {
  return (call) => {
    const fetchCall = fetchCallOf(call);
    if (!fetchCall.needsBuffering) return next(call);
    return activity.during(fetchCall.buffer(call.signal)).then(() => next(call));
  };
}
