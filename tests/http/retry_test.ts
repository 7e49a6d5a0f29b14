import { assert, assertEquals, assertInstanceOf, assertStrictEquals } from "@std/assert";
import { BreakerOpenError, TimeoutError } from "../../mod.ts";
import { createFetch } from "../../src/http/mod.ts";
import { ALMOST_ONE, outcome, outcomeWithin, replace, spy, throwing } from "../support/calls.ts";
import { advance, fakeTime, flush, hasTimer } from "../support/time.ts";
import { A, B, deaf, mock, reply, slow, stall, streaming, watchedSignal } from "./support.ts";

const down = new TypeError("fetch failed");

/** How many attempts one call makes when every attempt ends as `step`. */
async function attempts(time, step, options = {}, input = A, init = undefined) {
  const fetch = mock(step);
  assert(await outcomeWithin(time, 10_000, createFetch({ ...options, fetch })(input, init)));
  return fetch.calls.length;
}

Deno.test("createFetch retries twice with backoff by default, and resolves with the last response", async () => {
  using time = fakeTime();
  using _ = replace(Math, "random", () => ALMOST_ONE);
  const responses = [reply(503), reply(502), reply(500)];
  const fetch = mock(...responses);
  const { value } = await outcomeWithin(time, 1_000, createFetch({ fetch })(A));
  assertEquals(fetch.times.map((at) => Math.round(at / 10) * 10), [0, 200, 600]);
  assertStrictEquals(value, responses[2]);
  assertEquals(responses.map(({ released }) => released), [true, true, false]);
  assertEquals(await value.text(), "body 500");
  assertEquals(hasTimer(time), false);
});

Deno.test("createFetch retries the transient statuses and no others", async () => {
  using time = fakeTime();
  for (const status of [408, 429, 500, 502, 503, 504]) assertEquals(await attempts(time, status), 3, `${status}`);
  for (const status of [200, 301, 400, 401, 404, 409, 501]) assertEquals(await attempts(time, status), 1, `${status}`);
});

Deno.test("createFetch retries network errors, and rejects with the last one untouched", async () => {
  using time = fakeTime();
  const last = new TypeError("reset");
  const fetch = mock(down, throwing(undefined), last);
  assertStrictEquals((await outcomeWithin(time, 1_000, createFetch({ fetch })(A))).error, last);
  assertEquals(fetch.calls.length, 3);
});

Deno.test("createFetch retries an attempt that timed out, and aborts only that attempt", async () => {
  using time = fakeTime();
  const fetch = mock(stall, 200);
  const seen = await outcomeWithin(time, 1_000, createFetch({ fetch, timeout: 100, retry: { retryDelays: [10] } })(A));
  assertEquals(seen.value.status, 200);
  assertEquals(seen.at, 110);
  assertInstanceOf(fetch.calls[0][1].signal.reason, TimeoutError);
  assertEquals(fetch.calls[1][1].signal.aborted, false);
});

Deno.test("createFetch retries idempotent methods in any letter case, and no others", async () => {
  using time = fakeTime();
  for (const method of ["GET", "get", "Head", "options", "PUT", "pUt", "delete"]) {
    assertEquals(await attempts(time, 503, {}, A, { method }), 3, method);
  }
  for (const method of ["POST", "post", "PATCH", "PURGE"]) {
    assertEquals(await attempts(time, 503, {}, A, { method }), 1, method);
    assertEquals(await attempts(time, down, {}, new Request(A, { method })), 1, method);
  }
  assertEquals(await attempts(time, 503, {}, new Request(A), { method: "POST" }), 1);
  assertEquals(await attempts(time, 503, {}, new Request(A, { method: "POST" }), { method: "GET" }), 3);
});

Deno.test("createFetch retries any method that sends an Idempotency-Key", async () => {
  using time = fakeTime();
  const method = "POST";
  for (
    const headers of [{ "Idempotency-Key": "1" }, [["IDEMPOTENCY-KEY", "1"]], new Headers({ "idempotency-key": "1" })]
  ) {
    assertEquals(await attempts(time, 503, {}, A, { method, headers }), 3);
    assertEquals(await attempts(time, 503, {}, new Request(A, { method, headers })), 3);
    assertEquals(await attempts(time, 503, {}, new Request(A, { method, headers }), { headers: { other: "1" } }), 1);
  }
  assertEquals(await attempts(time, 503, {}, A, { method, headers: { "idempotency-key": "" } }), 1);
});

Deno.test("retry.statuses and retry.methods replace the defaults", async () => {
  using time = fakeTime();
  const options = { retry: { statuses: [409], methods: ["post"] } };
  assertEquals(await attempts(time, 409, options, A, { method: "POST" }), 3);
  assertEquals(await attempts(time, 503, options, A, { method: "POST" }), 1);
  assertEquals(await attempts(time, 409, options), 1);
});

Deno.test("retry.isBadResult replaces the default statuses, and adds to those that are given", async () => {
  using time = fakeTime();
  const isBadResult = (response) => response.status === 202;
  assertEquals(await attempts(time, 202, { retry: { isBadResult } }), 3);
  assertEquals(await attempts(time, 503, { retry: { isBadResult } }), 1);
  assertEquals(await attempts(time, 503, { retry: { isBadResult, statuses: [503] } }), 3);
  assertEquals(await attempts(time, 202, { retry: { isBadResult, statuses: [503] } }), 3);
});

Deno.test("retry.canRetry is asked about errors only, and cannot make a POST repeat", async () => {
  using time = fakeTime();
  const never = { retry: { canRetry: () => Promise.resolve(false) } };
  assertEquals(await attempts(time, down, never), 1);
  assertEquals(await attempts(time, 503, never), 3);
  assertEquals(await attempts(time, down, { retry: { canRetry: () => true } }, A, { method: "POST" }), 1);
});

Deno.test("retry: false and maxRetries set the number of attempts", async () => {
  using time = fakeTime();
  assertEquals(await attempts(time, 503, { retry: false }), 1);
  assertEquals(await attempts(time, 503, { retry: { maxRetries: 0 } }), 1);
  assertEquals(await attempts(time, 503, { retry: { maxRetries: 4 } }), 5);
  assertEquals(await attempts(time, 503, { retry: { maxRetries: undefined, retryDelays: undefined } }), 3);
});

Deno.test("createFetch does not retry a URL whose scheme is not HTTP", async () => {
  using time = fakeTime();
  for (const url of ["htps://a.test/", "data:,x"]) assertEquals(await attempts(time, down, {}, url), 1);
});

Deno.test("a callback that throws rejects the call and releases the response", async () => {
  const bug = new Error("bug");
  for (
    const options of [{ retry: { isBadResult: throwing(bug) } }, { retry: { retryDelays: throwing(bug) } }, {
      retry: false,
      breaker: { isBadResult: throwing(bug) },
    }, { retry: { isBadResult: throwing(bug), maxRetries: 0 }, hedge: { delay: 10_000 } }]
  ) {
    const response = reply(503);
    assertStrictEquals((await outcome(createFetch({ ...options, fetch: mock(response) })(A))).error, bug);
    assertEquals(response.released, true);
  }
});

Deno.test("a discarded response is released before the wait, even if its body never ends or has failed", async () => {
  using time = fakeTime();
  const [endless, broken] = [streaming(503), streaming(503)];
  broken.feed.error(down);
  const call = createFetch({ fetch: mock(endless, broken, 200), retry: { retryDelays: [100] } })(A);
  await flush(time);
  assertEquals(endless.released, true);
  assertEquals((await outcomeWithin(time, 200, call)).value.status, 200);
});

Deno.test("a response that comes after its timeout, deadline or abort is released", async () => {
  using time = fakeTime();
  for (const options of [{ timeout: 10 }, { deadline: 10 }, {}, { dedupe: true }]) {
    const late = reply();
    const { signal, abort } = watchedSignal();
    setTimeout(abort, 20);
    const call = createFetch({ ...options, retry: false, fetch: mock(deaf(50, late)) })(A, { signal });
    assert((await outcomeWithin(time, 50, call)).error);
    assertEquals(late.released, true);
  }
});

Deno.test("an abort at any moment around the arrival of a response leaves no body open", async () => {
  using time = fakeTime();
  const stack = { dedupe: true, deadline: 99, hedge: { delay: 9 }, breaker: {}, limit: { concurrency: 1 }, timeout: 9 };
  const ends = new Set();
  for (const options of [{}, stack]) {
    for (let ticks = 0; ticks < 30; ticks++) {
      const response = streaming();
      const { signal, abort, listeners } = watchedSignal();
      const call = outcome(createFetch({ ...options, fetch: mock(response) })(A, { signal }));
      for (let tick = 0; tick < ticks; tick++) await null;
      abort(down);
      const { value, error } = await call;
      ends.add(value ? "body" : "call");
      assertStrictEquals(error ?? (await outcome(value.text())).error, down);
      await flush(time);
      assertEquals(response.released, true, `after ${ticks} ticks`);
      assertEquals(listeners(), 0, `after ${ticks} ticks`);
    }
  }
  assertEquals([...ends], ["call", "body"]);
  assertEquals(hasTimer(time), false);
});

Deno.test("an abort during the wait rejects at once, and nothing more is sent", async () => {
  using time = fakeTime();
  const first = reply(503);
  const fetch = mock(first);
  const { signal, abort, listeners } = watchedSignal();
  setTimeout(() => abort(down), 50);
  const call = createFetch({ fetch, breaker: {}, retry: { retryDelays: [100] } })(A, { signal });
  assertEquals(await outcomeWithin(time, 500, call), { error: down, at: 50 });
  assertEquals(fetch.calls.length, 1);
  assertEquals(first.released, true);
  assertEquals(listeners(), 0);
  assertEquals(hasTimer(time), false);
});

Deno.test("a deadline ends the attempt that is running, and is not retried", async () => {
  using time = fakeTime();
  const fetch = mock(503, stall);
  const seen = await outcomeWithin(time, 999, createFetch({ fetch, deadline: 100, retry: { retryDelays: [10] } })(A));
  assertInstanceOf(seen.error, TimeoutError);
  assertEquals(seen.at, 100);
  assertEquals(fetch.calls.length, 2);
  assertEquals(fetch.calls[1][1].signal.aborted, true);
});

Deno.test("a backoff that would outlast the deadline gives the last outcome at once", async () => {
  using time = fakeTime();
  const options = { deadline: 100, retry: { retryDelays: [60] } };
  const seen = await outcomeWithin(time, 100, createFetch({ ...options, fetch: mock(503) })(A));
  assertEquals(await seen.value.text(), "body 503");
  assertEquals(seen.at, 60);
  const failed = await outcomeWithin(time, 100, createFetch({ ...options, fetch: mock(down) })(A));
  assertEquals(failed, { error: down, at: 160 });
});

Deno.test("when the breaker refuses a retry, the caller gets the last real outcome", async () => {
  using time = fakeTime();
  const options = { breaker: { minCalls: 2 } };
  const responses = [reply(500), reply(503)];
  const guarded = createFetch({ ...options, fetch: mock(...responses) });
  assertEquals(await (await outcomeWithin(time, 1_000, guarded(A))).value.text(), "body 503");
  assertEquals(responses[0].released, true);
  assertInstanceOf((await outcome(guarded(A))).error, BreakerOpenError);

  const failing = createFetch({ ...options, fetch: mock(503, down) });
  assertStrictEquals((await outcomeWithin(time, 1_000, failing(A))).error, down);
});

Deno.test("a canRetry that insists on an open breaker still ends with the last real outcome", async () => {
  using time = fakeTime();
  const fetch = mock(503);
  const guarded = createFetch({ fetch, breaker: { minCalls: 1 }, retry: { canRetry: () => true, retryDelays: [10] } });
  const { value, at } = await outcomeWithin(time, 100, guarded(A));
  assertEquals(await value.text(), "body 503");
  assertEquals(at, 20);
  assertEquals(fetch.calls.length, 1);
});

Deno.test("when a limiter refuses a retry, the caller gets the last response", async () => {
  using time = fakeTime();
  for (const queue of [{ maxQueue: 0 }, { queueTimeout: 5 }]) {
    const guarded = createFetch({ fetch: mock(429), rateLimit: { limit: 1, interval: 10_000, ...queue } });
    assertEquals(await (await outcomeWithin(time, 300, guarded(A))).value.text(), "body 429");
  }
});

Deno.test("a response that is kept in case of a refusal is released as the retry is sent", async () => {
  using time = fakeTime();
  const first = reply(503);
  const call = createFetch({ fetch: mock(first, slow(50, 200)), breaker: {}, retry: { retryDelays: [10] } })(A);
  await advance(time, 10);
  assertEquals(first.released, true);
  assertEquals((await outcomeWithin(time, 50, call)).value.status, 200);
});

Deno.test("each origin has its own retry budget, and a refused retry gives a readable response", async () => {
  using time = fakeTime();
  const fetch = mock(503);
  const onEvent = spy();
  const guarded = createFetch({ fetch, onEvent, retry: { retryDelays: [0], budget: { ratio: 0.25, reserve: 2 } } });
  const sent = [];
  for (const url of [A, A + "other", B, A, A, A]) {
    const before = fetch.calls.length;
    assertEquals(await (await outcomeWithin(time, 10, guarded(url))).value.text(), "body 503");
    sent.push(fetch.calls.length - before);
  }
  assertEquals(sent, [3, 1, 3, 1, 1, 2]);
  const [{ guard, key, error }] = onEvent.calls.find(([event]) => event.type === "refused");
  assertEquals(guard, "retryer");
  assertEquals(key, "https://a.test");
  assertEquals(error.status, 503);
});

Deno.test("a spent budget is not blamed for a retry that Retry-After rules out", async () => {
  const onEvent = spy();
  const fetch = mock(reply(503, { "retry-after": "3600" }));
  const guarded = createFetch({ fetch, onEvent, retry: { budget: { ratio: 0, reserve: 0 } } });
  assertEquals((await guarded(A)).status, 503);
  assertEquals(onEvent.calls, []);
});

Deno.test("a budget starts again only once its origin has been idle for a minute", async () => {
  using time = fakeTime();
  const fetch = mock(503);
  const guarded = createFetch({ fetch, retry: { retryDelays: [0], budget: { ratio: 0, reserve: 1 } } });
  async function attemptsAfter(idle) {
    await advance(time, idle);
    const before = fetch.calls.length;
    await outcomeWithin(time, 0, guarded(A));
    await advance(time, 0);
    return fetch.calls.length - before;
  }
  assertEquals(await attemptsAfter(0), 2);
  assertEquals(await attemptsAfter(59_999), 1);
  assertEquals(await attemptsAfter(59_999), 1);
  assertEquals(await attemptsAfter(60_000), 2);
});

Deno.test("a retry event carries the response, whose body the hook may read", async () => {
  using time = fakeTime();
  const heard = [];
  const onEvent = async ({ error, ...event }) => heard.push({ ...event, body: await error.text() });
  const outer = spy();
  const guarded = createFetch({ fetch: mock(503, 200), retry: { retryDelays: [5], onEvent }, onEvent: outer });
  assertEquals((await outcomeWithin(time, 5, guarded(A))).value.status, 200);
  assertEquals(heard, [{ type: "retry", guard: "retryer", retry: 1, delay: 5, body: "body 503" }]);
  assertEquals(outer.calls.length, 1);
});
