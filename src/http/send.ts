import type { Activity } from "../core/activity.ts";
import { type Call, named } from "../core/call.ts";
import { onAbort, originOf, reasonOf } from "../core/cancel_signal.ts";
import { CancelSource } from "../core/cancel_source.ts";
import type { Run } from "../core/layer.ts";
import { markRefusal } from "../core/outcome.ts";
import { isWorkerd } from "../internal/host.ts";
import type { Fetch, FetchOptions } from "./options.ts";
import { toGlobalFetch, toOwnFetch } from "./request/dispatch.ts";
import { type FetchCall, fetchCallOf } from "./request/fetch_call.ts";
import { isWrite } from "./request/method.ts";
import { showsRedirects } from "./request/redirects.ts";
import { release } from "./response/body.ts";
import { allowsDirectRead } from "./response/direct_read.ts";
import { receiving } from "./response/receive.ts";
import { isRuntimeFetch } from "./runtime_fetch.ts";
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

/**
 * Whether a redirect on the way to `response` forbids sending the write again. For a write that is safe to repeat, only
 * a 303 that was seen does. For any other write, every redirect does.
 */
function mayBeDone({ method, isRepeatable, redirects }: FetchCall, response: Response): boolean {
  return isRepeatable ? redirects?.isDone === true : isWrite(method) && response.redirected;
}

/**
 * The bottom of the stack: sends one attempt, and puts its response in the charge of the call's exchange. `target`
 * gives the function that `fetch` hands the next attempt to.
 */
export function sending(fetch: Fetch, options: FetchOptions, target: () => Fetch): Run {
  const isGlobal = options.fetch === undefined || options.fetch === globalThis.fetch;
  const dispatch = isGlobal ? toGlobalFetch(fetch) : toOwnFetch(fetch);
  const receive = receiving(options);
  const givesNativeResponse = options.fetch === undefined && receive === undefined;

  function send({ outgoing, redirects }: FetchCall, source: CancelSource | undefined): Promise<Response> {
    const isRuntime = isRuntimeFetch(target());
    // The runtime's `fetch` copies a body at once, and sparing it ours shows in the benchmark's upload. But workerd's
    // keeps the caller's bytes, and any other `fetch` may await first, while the caller changes the body.
    if (!isRuntime || isWorkerd()) outgoing.copyBody();
    // Any other also keeps its own redirects. It may add credentials to every request, or take a 3xx for an error.
    if (!redirects || !isRuntime || !showsRedirects()) return dispatch(outgoing, source);
    return toGlobalFetch((...args) => redirects.send(fetch, ...args))(outgoing, source);
  }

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
      let response = await send(fetchCall, source);
      checkResponse(response, call);
      if (mayBeDone(fetchCall, response)) fetchCall.isRedirectedWrite = true;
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
