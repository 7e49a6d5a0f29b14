import { checkFunction } from "../../internal/check.ts";
import { host, setHost } from "../../internal/host.ts";
import { ServerlessHost } from "./serverless_host.ts";

/**
 * Whether this is a Worker, dated before 2024-10-14, that runs a promise's handlers in the request that resolves it.
 * A host's handlers would then touch the timers of other requests, which fails those.
 */
function mixesRequests(): boolean {
  const { Cloudflare } = globalThis as { Cloudflare?: { compatibilityFlags?: Record<string, boolean> } };
  return Cloudflare?.compatibilityFlags?.handle_cross_request_promise_resolution === false;
}

/**
 * Gives the library a serverless host's way to keep work alive past a response. Shared loads, refreshes and queues then
 * outlive the request that began them, and what a request holds is freed even if the host cuts it off.
 *
 * Call it once, at the top of the program. `waitUntil` must find the present request by itself, as those of
 * `cloudflare:workers` and `@vercel/functions` do. Under npm's `workerd` export condition it has been called already.
 * `undefined` turns it off again. It has no effect in a Worker that lacks `handle_cross_request_promise_resolution`.
 *
 * @example
 * ```ts
 * import { createCacher, setWaitUntil } from "@aid/async";
 * import { assert } from "@std/assert";
 *
 * const background: Promise<unknown>[] = [];
 * setWaitUntil((work) => background.push(work));
 *
 * createCacher(() => Promise.resolve("warm"))();
 * assert(background.length > 0);
 * await Promise.all(background);
 * setWaitUntil(undefined);
 * ```
 */
export function setWaitUntil(waitUntil: ((work: Promise<unknown>) => void) | undefined): void {
  if (waitUntil === undefined) return setHost(undefined);
  checkFunction(waitUntil, "setWaitUntil: waitUntil");
  if (mixesRequests()) return;
  // A host that is replaced would no longer watch the requests that it knows.
  if (host instanceof ServerlessHost) host.waitUntil = waitUntil;
  else setHost(new ServerlessHost(waitUntil));
}
