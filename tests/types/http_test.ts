import { backoff, inspect, resetBreaker, resetDeduper } from "@aid/async";
import { createFetch, type FetchArgs, type FetchOptions } from "@aid/async/http";
import { assertType, type IsExact } from "@std/testing/types";

Deno.test("createFetch gives a fetch, and takes one", () => {
  const guarded = createFetch({ fetch });
  assertType<IsExact<typeof guarded, typeof fetch>>(true);
  const sdk: { fetch: (input: Request | string | URL, init?: RequestInit) => Promise<Response> } = { fetch: guarded };
  createFetch({ fetch: sdk.fetch });
  createFetch({ fetch: (input, init) => fetch(input, { ...init, redirect: "manual" }) });
});

Deno.test("the helpers take a guarded fetch", () => {
  const guarded = createFetch();
  inspect(guarded);
  resetBreaker(guarded, "https://a.test");
  resetDeduper(guarded);
});

Deno.test("the callbacks of createFetch have their parameters inferred", () => {
  const isBad = <Value>(_value: Value, _exact: IsExact<Value, Response>) => false;
  const weigh = <Args>(_args: Args, _exact: IsExact<Args, FetchArgs>) => 1;
  createFetch({
    retry: { retryDelays: backoff(), statuses: [503] as const, isBadResult: (response) => isBad(response, true) },
    breaker: { isBadResult: (response) => isBad(response, true), keyFn: (...args) => weigh(args, true) },
    limit: { concurrency: 1, priorityFn: (...args) => weigh(args, true) },
    rateLimit: { limit: 1, interval: 1, costFn: (...args) => weigh(args, true) },
    onEvent: (event) => event.type === "retry" && assertType<IsExact<typeof event.delay, number>>(true),
  });
});

Deno.test("createFetch takes a name and an array of quotas", () => {
  const costFn = (...[_input, init]: FetchArgs) => init.body ? 5 : 1;
  const guarded = createFetch({
    name: "api",
    rateLimit: [{ limit: 1, interval: 1 }, { limit: 9, interval: 1, costFn }],
  });
  assertType<IsExact<typeof guarded, typeof fetch>>(true);
});

Deno.test("createFetch takes a pacer, a body timeout and a buffer", () => {
  createFetch({ pace: true, bodyTimeout: 1, buffer: true });
  createFetch({
    buffer: { maxBytes: 1 },
    pace: {
      keyFn: (...args) => assertType<IsExact<typeof args, FetchArgs>>(true),
      isBadResult: (response) => (assertType<IsExact<typeof response, Response>>(true), false),
    },
    limit: { concurrency: 8, adaptive: true },
    breaker: { whenOpen: "wait", consecutive: 3 },
  });
});

Deno.test("around a fetch with types of its own, the result and the callbacks have those", () => {
  type Reply = { status: number; headers: Headers; buffer(): Promise<number[]> };
  const other = (_url: string, _init?: { follow?: number }) => new Promise<Reply>(() => {});
  const guarded = createFetch({
    fetch: other,
    breaker: { keyFn: (_url, init) => init.follow, isBadResult: async (reply) => (await reply.buffer()).length === 0 },
  });
  assertType<IsExact<typeof guarded, typeof other>>(true);
  assertType<IsExact<Parameters<typeof createFetch>, [options?: FetchOptions | undefined]>>(true);
  assertType<IsExact<ReturnType<typeof createFetch>, typeof fetch>>(true);
});

Deno.test("wrong options of createFetch do not compile", () => {
  const _wrong: FetchOptions[] = [
    // @ts-expect-error: only `false` stands for no options.
    { retry: true },
    // @ts-expect-error: statuses are numbers.
    { retry: { statuses: ["503"] } },
    // @ts-expect-error: the key of a request is not the user's to choose.
    { dedupe: { keyFn: String } },
    // @ts-expect-error: the signal always travels in `init`.
    { hedge: { delay: 1, signalAt: 1 } },
    // @ts-expect-error: a limiter needs its concurrency.
    { limit: {} },
    // @ts-expect-error: the size goes in `maxBytes`.
    { buffer: 1024 },
    // @ts-expect-error: there is no cache.
    { cache: {} },
    // @ts-expect-error: a fetch resolves to a response.
    { fetch: () => Promise.resolve("text") },
  ];
});
