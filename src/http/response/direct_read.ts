// A caller with a signal gets a stand-in, whose body is a stream of ours. Reading through that costs Deno and Bun as
// much as the rest of the request, as the benchmark's row with a signal shows. So `text()` and its like skip it.

import { onAbort, reasonOf } from "../../core/cancel_signal.ts";
import type { CancelSource } from "../../core/cancel_source.ts";
import { userAgent } from "../../internal/host.ts";
import type { Caller } from "./body.ts";

/** The methods whose result does not depend on the headers, which the caller may have changed. */
const METHODS = ["arrayBuffer", "bytes", "json", "text"] as const;

export type DirectMethod = (typeof METHODS)[number];

/** Reads a whole body from the runtime's own response. */
export type DirectRead = (method: DirectMethod) => Promise<unknown>;

export function isDirectMethod(name: string): name is DirectMethod {
  return METHODS.includes(name as DirectMethod);
}

const fetchAtLoad = globalThis.fetch;

/**
 * Whether the global `fetch` allows a direct read, which nothing but aborting the request can stop. A wrapper may not
 * pass that abort on, and Node can lose it in a garbage collection.
 */
export function allowsDirectRead(): boolean {
  return globalThis.fetch === fetchAtLoad && /^(Deno|Bun)\//.test(userAgent());
}

/** For a response that has one caller. `source` aborts its request. A mock's response, which has no URL, gets none. */
export function directRead(response: Response, source: CancelSource, caller: Caller): DirectRead | undefined {
  if (!response.url) return undefined;
  return (method) =>
    new Promise((resolve, reject) => {
      const reading = response[method]();
      const stopListening = onAbort(caller.signal, () => {
        reject(reasonOf(caller.signal));
        source.abort(reasonOf(caller.signal));
      });
      reading.finally(stopListening).then(resolve, reject);
    });
}
