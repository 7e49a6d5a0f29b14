import type { Activity } from "../core/activity.ts";
import { type Call, named } from "../core/call.ts";
import { onAbort, originOf, reasonOf } from "../core/cancel_signal.ts";
import { CancelSource } from "../core/cancel_source.ts";
import type { Run } from "../core/layer.ts";
import { markRefusal } from "../core/outcome.ts";
import type { Fetch, FetchOptions } from "./options.ts";
import { toGlobalFetch, toOwnFetch } from "./request/dispatch.ts";
import { fetchCallOf } from "./request/fetch_call.ts";
import { isRead } from "./request/method.ts";
import { release } from "./response/body.ts";
import { allowsDirectRead } from "./response/direct_read.ts";
import { receiving } from "./response/receive.ts";
import { isMalformed } from "./verdicts.ts";

/** Throws if the attempt was aborted, after releasing `response`, or if `fetch` gave something that is no response. */
function checkResponse(response: Response, call: Call): void {
  if (call.aborted) release(response);
  call.throwIfAborted();
  if (typeof response?.status === "number") return;
  // This is the program's fault, so it is neither retried nor held against the origin.
  const message = `The result of fetch must be a Response, received ${typeof response}`;
  throw markRefusal(new TypeError(named(call.name, message)), call);
}

/** The bottom of the stack: sends one attempt, and puts its response in the charge of the call's exchange. */
export function sending(fetch: Fetch, options: FetchOptions): Run {
  const isGlobal = options.fetch === undefined || options.fetch === globalThis.fetch;
  const dispatch = isGlobal ? toGlobalFetch(fetch) : toOwnFetch(fetch);
  const receive = receiving(options);
  const givesNativeResponse = options.fetch === undefined && receive === undefined;
  return async (call) => {
    call.throwIfAborted();
    const { signal } = call;
    const fetchCall = fetchCallOf(call);
    fetchCall.exchange.dropPrevious();
    // `fetch` never gets the caller's own signal, on which Node leaves a listener until the request is collected.
    const source = signal && new CancelSource(originOf(signal));
    const stopListening = signal && onAbort(signal, () => source!.abort(reasonOf(signal)));
    try {
      const connection = { source, allowsDirectRead: Boolean(source) && givesNativeResponse && allowsDirectRead() };
      fetchCall.wasSent = true;
      let response = await dispatch(fetchCall.outgoing, source);
      checkResponse(response, call);
      if (!isRead(fetchCall.method) && response.redirected) fetchCall.isRedirectedWrite = true;
      if (receive) {
        response = await receive(response, call);
        checkResponse(response, call);
      }
      fetchCall.exchange.hold(response, connection);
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
export function bufferingUpload(activity: Activity, next: Run): Run {
  return (call) => {
    const fetchCall = fetchCallOf(call);
    if (!fetchCall.needsUploadBuffered) return next(call);
    return activity.during(fetchCall.outgoing.buffer(call.signal)).then(() => next(call));
  };
}
