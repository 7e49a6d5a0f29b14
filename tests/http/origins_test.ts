import { assertEquals, assertInstanceOf } from "@std/assert";
import { BreakerOpenError, guard, inspect, QueueFullError, resetBreaker, TimeoutError } from "../../mod.ts";
import { createFetch } from "../../src/http/mod.ts";
import { outcome, outcomeWithin, spy } from "../support/calls.ts";
import { advance, fakeTime } from "../support/time.ts";
import { A, B, mock, slow, stall, streaming, watchedSignal } from "./support.ts";

async function stateAfter(time, step, breaker = {}, init = undefined) {
  const guarded = createFetch({ fetch: mock(step), retry: false, timeout: 10, breaker: { minCalls: 1, ...breaker } });
  await outcomeWithin(time, 10, guarded(A, init));
  return inspect(guarded)[0].state;
}

Deno.test("5xx, network errors and timeouts count against the breaker, and 4xx do not", async () => {
  using time = fakeTime();
  for (const step of [500, 501, 599, new TypeError("down"), stall]) assertEquals(await stateAfter(time, step), "open");
  for (const step of [200, 400, 404, 408, 429, 499]) assertEquals(await stateAfter(time, step), "closed");
  assertEquals(await stateAfter(time, 503, {}, { method: "POST" }), "open");
});

Deno.test("an abort, a bad init and a fetch that gives no response do not count against the breaker", async () => {
  using time = fakeTime();
  const { signal, abort } = watchedSignal();
  setTimeout(abort, 5);
  assertEquals(await stateAfter(time, stall, {}, { signal }), "closed");
  assertEquals(await stateAfter(time, 500, {}, { body: "a GET has none" }), "closed");
  assertEquals(await stateAfter(time, () => undefined), "closed");
});

Deno.test("breaker.isBadResult and breaker.isFailure replace the defaults", async () => {
  using time = fakeTime();
  const isBadResult = (response) => response.status === 429;
  assertEquals(await stateAfter(time, 429, { isBadResult }), "open");
  assertEquals(await stateAfter(time, 500, { isBadResult }), "closed");
  assertEquals(await stateAfter(time, stall, { isFailure: () => false }), "closed");
});

Deno.test("each origin has its own breaker, which resetBreaker finds by origin", async () => {
  const onEvent = spy();
  const guarded = createFetch({ fetch: mock(500, 200), retry: false, breaker: { minCalls: 1 }, onEvent });
  await guarded(A);
  assertEquals(onEvent.calls, [[{ type: "breaker", guard: "breaker", key: "https://a.test", state: "open" }]]);
  for (const same of [A + "path?query", "HTTPS://A.TEST:443", new URL(A), new Request(A)]) {
    assertInstanceOf((await outcome(guarded(same))).error, BreakerOpenError);
  }
  for (const other of [B, "http://a.test/", "https://a.test:8443/"]) assertEquals((await guarded(other)).status, 200);
  assertEquals(resetBreaker(guarded, "https://c.test"), false);
  assertEquals(resetBreaker(guarded, "https://a.test"), true);
  assertEquals((await guarded(A)).status, 200);
});

Deno.test("the breaker of an origin that is no longer called is freed", async () => {
  using time = fakeTime();
  const guarded = createFetch({ fetch: mock(500, 200), retry: false, breaker: { minCalls: 1 } });
  await guarded(A);
  await advance(time, 35_000);
  await guarded(B);
  assertEquals(inspect(guarded), [{ guard: "breaker", state: "closed" }]);
});

Deno.test("each origin has its own limit, and a slot is free once the headers have come", async () => {
  using time = fakeTime();
  const fetch = mock(slow(10, () => streaming()));
  const guarded = createFetch({ fetch, limit: { concurrency: 1 } });
  const all = Promise.all([guarded(A), guarded(A), guarded(B)]);
  assertEquals(inspect(guarded)[1], { guard: "limiter", running: 2, queued: 1 });
  assertEquals((await outcomeWithin(time, 20, all)).at, 20);
  assertEquals(fetch.calls.map(([url]) => url), [A, B, A]);
  assertEquals(fetch.times, [0, 0, 10]);
  assertEquals(inspect(guarded)[1], { guard: "limiter", running: 0, queued: 0 });
});

Deno.test("each origin has its own rate limit, which retries count against", async () => {
  using time = fakeTime();
  const fetch = mock(503, 200);
  const guarded = createFetch({ fetch, rateLimit: { limit: 1, interval: 100 }, retry: { retryDelays: [0] } });
  await outcomeWithin(time, 100, Promise.all([guarded(A), guarded(B)]));
  assertEquals(fetch.calls.map(([url]) => url), [A, B, A]);
  assertEquals(fetch.times, [0, 0, 100]);
});

Deno.test("a call that a limiter turns away is not retried, and timeout does not count the queue", async () => {
  using time = fakeTime();
  const fetch = mock(slow(40, 200));
  const guarded = createFetch({ fetch, timeout: 50, limit: { concurrency: 1, maxQueue: 2, queueTimeout: 60 } });
  const calls = Promise.all([1, 2, 3, 4].map(() => outcome(guarded(A))));
  const [first, second, third, fourth] = (await outcomeWithin(time, 1_000, calls)).value;
  assertEquals(first.value.status, 200);
  assertEquals(second.value.status, 200);
  assertEquals(fetch.calls.length, 2);
  assertInstanceOf(third.error, TimeoutError);
  assertInstanceOf(fourth.error, QueueFullError);
});

Deno.test("a call that its own costFn aborts is not sent", async () => {
  using time = fakeTime();
  const fetch = mock(slow(10, 200));
  const { signal, abort } = watchedSignal();
  const costFn = (url) => (url === A + "second" && abort("left"), 1);
  const guarded = createFetch({ fetch, limit: { concurrency: 1 }, rateLimit: { limit: 9, interval: 9, costFn } });
  guarded(A);
  assertEquals(await outcomeWithin(time, 50, guarded(A + "second", { signal })), { error: "left", at: 0 });
  assertEquals(fetch.calls.length, 1);
});

Deno.test("keyFn, priorityFn and costFn get the arguments of the call", async () => {
  using time = fakeTime();
  const fetch = mock(slow(10, 200));
  const guarded = createFetch({
    fetch,
    limit: { concurrency: 1, keyFn: () => "every origin", priorityFn: (_url, init) => init.rank ?? 0 },
    rateLimit: { limit: 2, interval: 100, keyFn: () => "every origin", costFn: (url) => url === B ? 2 : 1 },
  });
  await outcomeWithin(time, 300, Promise.all([guarded(A), guarded(A + "low"), guarded(B, { rank: 1 })]));
  assertEquals(fetch.calls.map(([url]) => url), [A, B, A + "low"]);
  assertEquals(fetch.times, [0, 100, 200]);
});

Deno.test("inspect lists the guards in the order of guard, and then those of the fetch inside", () => {
  const guarded = createFetch({
    fetch: guard(mock(200), { fallback: { fallback: () => new Response() } }),
    timeout: 1,
    rateLimit: { limit: 1, interval: 1 },
    limit: { concurrency: 1 },
    breaker: {},
    hedge: { delay: 1 },
    deadline: 1,
    dedupe: true,
  });
  assertEquals(
    inspect(guarded).map(({ guard }) => guard),
    ["deduper", "deadline", "retryer", "hedger", "breaker", "limiter", "rateLimiter", "timekeeper", "fallback"],
  );
  assertEquals(inspect(createFetch()), [{ guard: "retryer" }]);
});
