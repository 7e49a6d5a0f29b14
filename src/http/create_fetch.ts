import { Call } from "../core/call.ts";
import { register } from "../core/registry.ts";
import { runUntilAborted } from "../core/wrapper.ts";
import { nameAfter } from "../internal/objects.ts";
import { checkStackOptions, withTelemetry } from "../stack/pipeline.ts";
import { GlobalFetch } from "./global_fetch.ts";
import { type Fetch, type FetchOptions, fetchRules } from "./options.ts";
import { fetchPipeline } from "./preset.ts";
import { type CallSettings, FetchCall } from "./request/fetch_call.ts";
import { IDEMPOTENT } from "./request/method.ts";
import { sending } from "./send.ts";
import { errorTypeOfResponse } from "./verdicts.ts";

function callSettings({ name, fetch, retry = {}, hedge, pace }: FetchOptions): CallSettings {
  const retries = retry !== false && retry.maxRetries !== 0;
  const { methods = IDEMPOTENT } = retry || {};
  return {
    name,
    methods: retries || hedge ? new Set(methods.map((method) => method.toUpperCase())) : undefined,
    retriesRefusals: retries && Boolean(pace),
    hasOwnFetch: fetch !== undefined,
  };
}

/**
 * Makes a guarded `fetch`, which can be handed to anything that takes one.
 *
 * By default it retries twice, with `backoff()` or as the server asks, on network errors, attempt timeouts and the
 * statuses 408, 429, 500, 502, 503 and 504. It repeats only idempotent methods and requests with an `Idempotency-Key`
 * header. As with `fetch`, a final bad status resolves. Breakers, limits and retry budgets are kept per origin.
 *
 * With `pace`, it slows down when the server says so, and also retries a POST that the server has turned away.
 *
 * `timeout`, `deadline` and `limit` end when the headers arrive, unless `buffer` is set. `bodyTimeout` ends a body that
 * stalls, and the caller's signal stops the body too.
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
export function createFetch(options?: FetchOptions): typeof fetch;
/**
 * The same around the `fetch` of a package such as undici or node-fetch, whose types the result has. If its responses
 * have standard bodies, the result can also go wherever the global `fetch` is wanted.
 */
export function createFetch<Input, Init, Reply extends { status: number }>(
  options: Omit<FetchOptions<[input: Input, init: Init], Reply>, "fetch"> & {
    fetch: (input: Input, init?: Init) => Promise<Reply>;
  },
):
  & ((input: Input, init?: Init) => Promise<Reply>)
  & (Reply extends { body: { getReader: unknown } | null } ? typeof fetch : unknown);
/** The first signature again, because `Parameters<typeof createFetch>` reads the last. */
export function createFetch(options?: FetchOptions): typeof fetch;
export function createFetch(options: unknown = {}): unknown {
  const checked = checkStackOptions(options as FetchOptions, "createFetch: ", fetchRules());
  const settings = callSettings(checked);
  const globalFetch = checked.fetch ? undefined : new GlobalFetch(guarded, checked.name);
  const send: Fetch = checked.fetch ?? ((...args) => globalFetch!.send(...args));
  const pipeline = fetchPipeline(checked);
  const stack = withTelemetry(pipeline, checked, errorTypeOfResponse);
  const run = stack.wrap(sending(send, checked, () => globalFetch?.target ?? send));
  const { runCall = runUntilAborted } = stack;

  async function guarded(input: unknown, init?: unknown): Promise<Response> {
    const returned = globalFetch?.intercept(input, init);
    if (returned) return returned;
    const fetchCall = new FetchCall(input, init, settings);
    const { caller, outgoing } = fetchCall;
    let response;
    try {
      const pending = runCall(run, new Call(undefined, [fetchCall], caller?.signal, checked.name));
      // The caller gets to run before a request that has to wait is sent.
      if (!fetchCall.wasSent) outgoing.copyBody();
      response = await pending;
    } catch (error) {
      fetchCall.exchange.leave();
      outgoing.abandon(error, caller?.signal.aborted === true);
      throw error;
    }
    return fetchCall.exchange.deliver(response as Response, caller);
  }

  return register(nameAfter(checked.fetch ?? { name: "fetch" }, guarded), pipeline.guards, send);
}
