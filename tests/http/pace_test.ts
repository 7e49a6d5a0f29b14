import {
  assert,
  assertEquals,
  assertGreater,
  assertInstanceOf,
  assertLessOrEqual,
  assertStrictEquals,
} from "@std/assert";
import { inspect, inspectKey, QueueFullError, resetLimiter, TimeoutError } from "../../mod.ts";
import { createQuota } from "../../scripts/simulation/pacer/quota.ts";
import { createFetch } from "../../src/http/mod.ts";
import { after, outcome, outcomeWithin, recorder, spy } from "../support/calls.ts";
import { advance, fakeTime, hasTimer } from "../support/time.ts";
import { A, B, bytes, mock, reply, slow, stall } from "./support.ts";

const POST = { method: "POST", body: "pay" };
const WAIT = { "retry-after": "1" };
const SPENT = { "x-ratelimit-remaining": "0", "x-ratelimit-reset": "5" };

/** How many attempts one paced call makes when the server always gives this answer. */
async function attempts(status, headers, init?, options = {}) {
  using time = fakeTime();
  const fetch = mock(() => Promise.resolve(reply(status, headers)));
  const seen = await outcomeWithin(time, 200_000, createFetch({ fetch, pace: true, ...options })(A, init));
  assertEquals(await seen.value.text(), `body ${status}`);
  return fetch.calls.length;
}

/** When a second call is sent, if it is made as soon as the first has had this answer. */
async function nextStart(status, headers, pace = true) {
  using time = fakeTime();
  const fetch = mock(reply(status, headers), 200);
  const guarded = createFetch({ fetch, pace, retry: false });
  await outcomeWithin(time, 100_000, guarded(A).then(() => guarded(A)));
  return fetch.times[1];
}

/**
 * Makes 300 GETs against a quota of 20 a second. The nth is made `made(n)` ms late, and is `arrives(n)` ms on its way.
 */
async function burst(kind, phase, { made, arrives }) {
  using time = fakeTime();
  const quota = createQuota({ kind, rate: 20, span: 1_000 }, phase);
  const fetch = spy(async () => {
    await after(fetch.calls.length <= 300 ? Math.round(arrives(fetch.calls.length)) : 1);
    const wait = quota.waitAt(Date.now());
    if (wait > 0) return reply(429, { "retry-after": String(Math.ceil(wait / 1_000)) });
    quota.take(Date.now());
    return reply(200);
  });
  const guarded = createFetch({ fetch, pace: true });
  const calls = Array.from({ length: 300 }, (_, index) => after(Math.round(made(index))).then(() => guarded(A)));
  const seen = await outcomeWithin(time, 60_000, Promise.all(calls));
  assertEquals(seen.value.filter(({ ok }) => !ok), []);
  assertEquals(hasTimer(time), false);
  return { time: seen.at, sent: fetch.calls.length };
}

const AT_ONCE = { made: () => 0, arrives: () => 1 };
const OVER_NEW_CONNECTIONS = { made: (n) => n / 2, arrives: () => 300 };

const BURSTS = {
  "a sliding window": ["sliding", 0, AT_ONCE],
  "a token bucket": ["bucket", 0, AT_ONCE],
  "a fixed window, over new connections": ["fixed", 1, OVER_NEW_CONNECTIONS],
  "a fixed window that ends in mid-burst": ["fixed", 0.4, OVER_NEW_CONNECTIONS],
};

for (const [name, args] of Object.entries(BURSTS)) {
  Deno.test(`300 GETs all pass in 1.3 times the least time, against ${name}`, async () => {
    const { time, sent } = await burst(...args);
    assertLessOrEqual(time, 1.3 * 14_000);
    assertLessOrEqual(sent, 300 + 280 + 5);
  });
}

Deno.test("with pace, a request of any method that the server turns away is retried", async () => {
  const answers = [[429], [529], [403, WAIT], [403, SPENT], [413, WAIT], [500, { "x-should-retry": "true" }]];
  for (const [status, headers] of answers) {
    for (const init of [undefined, POST, { method: "PATCH" }]) {
      assertEquals(await attempts(status, headers, init), 3, `${status} to ${init?.method}`);
    }
    assertEquals(await attempts(status, headers, POST, { pace: false }), 1, `${status} with no pace`);
  }
});

Deno.test("with pace, a POST that the server may have acted on is not retried", async () => {
  for (const [status, headers] of [[408], [500], [502], [503], [503, WAIT], [504]]) {
    assertEquals(await attempts(status, headers, POST), 1, `${status}`);
    assertEquals(await attempts(status, headers), 3, `${status}`);
  }
});

Deno.test("with pace, a POST that fails or times out is not retried, whatever canRetry says", async () => {
  using time = fakeTime();
  const [down, canRetry] = [new TypeError("socket dropped"), spy(() => true)];
  for (const steps of [[down], [stall], [429, down]]) {
    const fetch = mock(...steps);
    const guarded = createFetch({ fetch, pace: true, timeout: 50, retry: { canRetry } });
    const { error } = await outcomeWithin(time, 10_000, guarded(A, POST));
    assert(error === down || error instanceof TimeoutError);
    assertEquals(fetch.calls.length, steps.length);
  }
  assertEquals(canRetry.calls, []);
});

Deno.test("a 403 or a 413 that names no wait is an answer", async () => {
  const quotaLeft = { "x-ratelimit-remaining": "4999", "x-ratelimit-reset": "5" };
  for (const status of [403, 413]) {
    for (const headers of [{}, quotaLeft, { "x-ratelimit-reset": "5" }, { "retry-after": "-1" }]) {
      assertEquals(await attempts(status, headers), 1);
      assertEquals(await nextStart(status, headers), 0);
    }
  }
});

Deno.test("x-should-retry overrules the statuses, on an error, and only with pace", async () => {
  const says = (value) => ({ "x-should-retry": value });
  assertEquals(await attempts(429, says("false")), 1);
  assertEquals(await attempts(503, says("false"), undefined, { retry: { statuses: [503] } }), 1);
  assertEquals(await attempts(409, says("true")), 3);
  assertEquals(await attempts(200, says("true"), POST), 1);
  assertEquals(await attempts(503, says("perhaps")), 3);
  assertEquals(await attempts(503, says("false"), undefined, { pace: false }), 3);
  assertEquals(await attempts(503, says("false"), undefined, { retry: { isBadResult: () => true } }), 3);
});

Deno.test("with pace, a POST is not shown to retry.isBadResult, and is not hedged", async () => {
  using time = fakeTime();
  const [fetch, isBadResult] = [mock(slow(50, 200)), spy(() => true)];
  const guarded = createFetch({ fetch, pace: true, retry: { isBadResult }, hedge: { delay: 1 } });
  await outcomeWithin(time, 1_000, guarded(A, POST));
  assertEquals(fetch.calls.length, 1);
  assertEquals(isBadResult.calls.length, 0);
});

Deno.test("with pace, a POST keeps to maxRetries, maxRetryAfter, the budget and retry: false", async () => {
  assertEquals(await attempts(429, WAIT, POST, { retry: { maxRetries: 3 } }), 4);
  assertEquals(await attempts(429, { "retry-after": "61" }, POST), 1);
  assertEquals(await attempts(429, WAIT, POST, { retry: { budget: { ratio: 0, reserve: 1 } } }), 2);
  assertEquals(await attempts(429, WAIT, POST, { retry: false }), 1);
});

Deno.test("with pace, a POST is sent again as it was made", async () => {
  using time = fakeTime();
  const fetch = mock(429, 200);
  const body = bytes("pay");
  const call = createFetch({ fetch, pace: true })(A, { method: "POST", body });
  body.fill(0);
  await outcomeWithin(time, 2_000, call);
  assertEquals(fetch.calls.map(([, init]) => init.body), [bytes("pay"), bytes("pay")]);
});

Deno.test("with pace, a stream is still sent only once", async () => {
  assertEquals(await attempts(429, {}, { method: "POST", body: new ReadableStream(), duplex: "half" }), 1);
});

Deno.test("a refusal pauses its origin, and no other, and shows in events and in inspectKey", async () => {
  using time = fakeTime();
  const refusal = reply(429, { "retry-after": "3" });
  const [fetch, onEvent] = [mock(refusal, 200), recorder()];
  const guarded = createFetch({ fetch, pace: { onEvent }, retry: false, name: "api" });
  await guarded(A);
  const calls = Promise.all([guarded(A + "other"), guarded(B)]);
  assertEquals(inspectKey(guarded, "https://a.test")[0].queued, 1);
  assertEquals(inspectKey(guarded, "https://b.test")[0].queued, 0);
  await outcomeWithin(time, 3_000, calls);
  assertEquals(fetch.times, [0, 0, 3_000]);
  const { error, ...event } = onEvent.events[0];
  assertEquals(event, { type: "throttled", guard: "pacer", name: "api", key: "https://a.test", pause: 3_000 });
  assertStrictEquals(error, refusal);
});

Deno.test("pace pauses for a 429, a 529, and a 403, 413 or 503 that names a wait, and for nothing else", async () => {
  for (const status of [403, 413, 429, 503, 529]) assertEquals(await nextStart(status, { "retry-after": "7" }), 7_000);
  for (const status of [429, 529]) assertEquals(await nextStart(status, {}), 1_000);
  for (const status of [200, 202, 404, 500]) assertEquals(await nextStart(status, WAIT), 0);
  assertEquals(await nextStart(503, {}), 0);
});

Deno.test("the pacer's own options replace its defaults", async () => {
  assertEquals(await nextStart(400, WAIT, { isBadResult: ({ status }) => Promise.resolve(status === 400) }), 1_000);
  assertEquals(await nextStart(429, WAIT, { isBadResult: () => false }), 0);
  assertEquals(await nextStart(429, { wait: "42" }, { retryAfter: ({ headers }) => Number(headers.get("wait")) }), 42);
  assertEquals(await nextStart(429, { "retry-after": "9" }, { maxPause: 2_000 }), 2_000);

  using time = fakeTime();
  const fetch = mock(429, 200);
  const guarded = createFetch({ fetch, retry: false, pace: { keyFn: (_url, init) => init.headers.user } });
  await guarded(A, { headers: { user: "ada" } });
  await outcomeWithin(time, 1_000, Promise.all(["ada", "bob"].map((user) => guarded(B, { headers: { user } }))));
  assertEquals(fetch.calls.map(([, init]) => init.headers.user), ["ada", "bob", "ada"]);
});

Deno.test("a quota that is reported as spent pauses before any refusal", async () => {
  const forms = [
    SPENT,
    { "ratelimit-remaining": "0", "ratelimit-reset": "5" },
    { ratelimit: "limit=10, remaining=0, reset=5" },
    { ratelimit: '"second";r=0;t=1, "minute";r=0;t=5, "day";r=7;t=900' },
  ];
  for (const headers of forms) {
    assertEquals([await nextStart(200, headers), await nextStart(404, headers)], [5_000, 5_000]);
    assertEquals(await nextStart(200, headers, false), 0);
  }
});

Deno.test("a quota that is not spent, malformed, past or from a cache pauses nothing, and none outlasts maxPause", async () => {
  const harmless = [
    { ...SPENT, "x-ratelimit-remaining": "1" },
    { ...SPENT, "x-ratelimit-remaining": "-1" },
    { ...SPENT, "x-ratelimit-reset": "-5" },
    { ...SPENT, "x-ratelimit-reset": "1000000000", date: "Wed, 01 Jan 2020 00:00:00 GMT" },
    { ...SPENT, "x-ratelimit-reset": "9".repeat(400) },
    { ...SPENT, "x-ratelimit-reset": "1800000000000000" },
    { ...SPENT, age: "3" },
    { "x-ratelimit-reset": "5" },
    { ratelimit: '"default";r=0' },
  ];
  for (const headers of harmless) assertEquals(await nextStart(200, headers), 0, JSON.stringify(headers));
  assertEquals(await nextStart(200, { ...SPENT, "x-ratelimit-reset": "3600" }), 60_000);
});

Deno.test("the response that reports a spent quota is the answer, and sets no rate", async () => {
  using time = fakeTime();
  const [last, onEvent] = [reply(200, SPENT), recorder()];
  const fetch = mock(last, 200);
  const guarded = createFetch({ fetch, pace: true, onEvent });
  assertStrictEquals(await guarded(A), last);
  assertEquals(onEvent.events.map(({ type, pause }) => ({ type, pause })), [{ type: "throttled", pause: 5_000 }]);
  await outcomeWithin(time, 5_000, Promise.all([guarded(A), guarded(A), guarded(A)]));
  assertEquals(fetch.times, [0, 5_000, 5_000, 5_000]);
});

/** A server that takes 20 requests in each window of `seconds`, from its first, and reports what is left. */
function reportingServer(seconds = 1) {
  let [endsAt, used] = [0, 0];
  return spy(async () => {
    await after(2);
    if (Date.now() >= endsAt) [endsAt, used] = [Date.now() + 1_000 * seconds, 0];
    const reset = Math.ceil((endsAt - Date.now()) / 1_000);
    return reply(++used <= 20 ? 200 : 429, { ratelimit: `"default";r=${Math.max(0, 20 - used)};t=${reset}` });
  });
}

Deno.test("a caller that waits for each answer is never refused by a server that reports its quota", async () => {
  using time = fakeTime();
  const fetch = reportingServer();
  const guarded = createFetch({ fetch, pace: true });
  async function job() {
    for (let calls = 0; calls < 100; calls++) await guarded(A);
  }
  assertLessOrEqual((await outcomeWithin(time, 10_000, job())).at, 1.1 * 4_000);
  assertEquals(fetch.calls.length, 100);
});

Deno.test("while it is pacing, the rounded resets of a server that reports its quota do not slow a job", async () => {
  using time = fakeTime();
  const guarded = createFetch({ fetch: reportingServer(), pace: true });
  const seen = await outcomeWithin(time, 60_000, Promise.all(Array.from({ length: 300 }, () => guarded(A))));
  assertEquals(seen.value.filter(({ ok }) => !ok), []);
  assertLessOrEqual(seen.at, 1.3 * 14_000);
});

Deno.test("while it is pacing, a quota that is spent for longer pauses, and lowers the rate", async () => {
  using time = fakeTime();
  const fetch = mock(
    ...Array(20).fill(200),
    reply(429, { "retry-after": "0.9" }),
    ...Array(10).fill(200),
    reply(200, SPENT),
    200,
  );
  const guarded = createFetch({ fetch, pace: true, retry: false });
  await Promise.all(Array.from({ length: 21 }, () => guarded(A)));
  await outcomeWithin(time, 60_000, Promise.all(Array.from({ length: 13 }, () => guarded(A))));
  const gapAfter = (index) => fetch.times[index + 1] - fetch.times[index];
  assertEquals(gapAfter(31), 5_000);
  assertGreater(gapAfter(32), 2 * gapAfter(30));
});

Deno.test("a throttled response does not count against the breaker", async () => {
  using time = fakeTime();
  for (
    const [status, headers, state] of [[529, {}, "closed"], [503, WAIT, "closed"], [503, {}, "open"], [503, {
      ...SPENT,
      "x-ratelimit-reset": "0",
    }, "open"]]
  ) {
    const guarded = createFetch({
      fetch: mock(reply(status, headers)),
      pace: true,
      retry: false,
      breaker: { minCalls: 1 },
    });
    await outcomeWithin(time, 0, guarded(A));
    assertEquals(inspect(guarded)[0], { guard: "breaker", state });
  }
});

Deno.test("when the pacer turns a retry away, the caller gets the refusal, readable", async () => {
  using time = fakeTime();
  const guarded = createFetch({ fetch: mock(429), pace: { maxQueue: 0 }, retry: { retryDelays: [10] } });
  assertEquals(await (await outcomeWithin(time, 10, guarded(A, POST))).value.text(), "body 429");
  assertInstanceOf((await outcome(guarded(A))).error, QueueFullError);

  const waiting = createFetch({ fetch: mock(429), pace: true, retry: { retryDelays: [10] } });
  const call = waiting(A, POST);
  await advance(time, 20);
  resetLimiter(waiting);
  assertEquals(await (await call).text(), "body 429");
});
