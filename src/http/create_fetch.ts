import { Call } from "../core/call.ts";
import { register } from "../core/registry.ts";
import { runUntilAborted } from "../core/wrapper.ts";
import { nameAfter } from "../internal/objects.ts";
import { checkStackOptions } from "../stack/pipeline.ts";
import { FetchCall } from "./fetch_call.ts";
import { IDEMPOTENT } from "./method.ts";
import { type FetchArgs, type FetchOptions, fetchRules } from "./options.ts";
import { fetchPipeline } from "./preset.ts";
import { sending } from "./send.ts";

/** The methods that may be sent more than once, or `undefined` when no guard would do so. */
function repeatableMethods({ retry = {}, hedge }: FetchOptions): Set<string> | undefined {
  if (!hedge && (!retry || retry.maxRetries === 0)) return;
  const { methods = IDEMPOTENT } = retry || {};
  return new Set(methods.map((method) => method.toUpperCase()));
}

/**
 * Makes a guarded `fetch`, which can be handed to anything that takes one.
 *
 * By default it retries twice, with `backoff()` or as `Retry-After` asks, on network errors, attempt timeouts and the
 * statuses 408, 429, 500, 502, 503 and 504. It repeats only idempotent methods and requests with an `Idempotency-Key`
 * header. As with `fetch`, a final bad status resolves. Breakers, limits and retry budgets are kept per origin.
 *
 * `timeout`, `deadline` and `limit` end when the headers arrive. The caller's signal stops the body too.
 *
 * @example
 * ```ts
 * import { createFetch } from "@aid/async/http";
 * import { assertEquals } from "@std/assert";
 *
 * const answers = [new Response("busy", { status: 503, headers: { "retry-after": "0" } }), new Response("hello")];
 * const fetch = createFetch({ fetch: () => Promise.resolve(answers.shift()!), timeout: 2_000 });
 *
 * const response = await fetch("https://api.example/greeting");
 * assertEquals(await response.text(), "hello");
 * ```
 */
export function createFetch(options: FetchOptions = {}): typeof fetch {
  const checked = checkStackOptions(options, "createFetch: ", fetchRules());
  const methods = repeatableMethods(checked);
  // After `globalThis.fetch = createFetch()`, looking the global up would find this very function.
  const replaced = globalThis.fetch;
  const send = checked.fetch ??
    ((...args: FetchArgs) => (globalThis.fetch === guarded ? replaced : globalThis.fetch)(...args));
  const pipeline = fetchPipeline(checked);
  const run = pipeline.wrap(sending(send));

  async function guarded(input: unknown, init?: unknown): Promise<Response> {
    const fetchCall = new FetchCall(input, init, methods, checked.name);
    let response;
    try {
      response = await runUntilAborted(run, new Call(undefined, [fetchCall], fetchCall.caller?.signal, checked.name));
    } catch (error) {
      fetchCall.exchange.leave();
      fetchCall.abandon(error);
      throw error;
    }
    return fetchCall.exchange.deliver(response as Response, fetchCall.caller);
  }

  return register(nameAfter(checked.fetch ?? { name: "fetch" }, guarded), pipeline.guards, send);
}
