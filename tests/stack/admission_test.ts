import {
  assertEquals,
  assertFalse,
  assertInstanceOf,
  assertLessOrEqual,
  assertRejects,
  assertThrows,
} from "@std/assert";
import { BreakerOpenError, guard, inspect, resetBreaker } from "@aid/async";
import { createFetch } from "@aid/async/http";
import { after, first, hang, manual, outcome, recorder, spy, throwing, track } from "../support/calls.ts";
import { STACKS } from "../support/stacks.ts";
import { advance, fakeTime, flush, hasTimer } from "../support/time.ts";

/** When `work` was called, by its first argument. */
function startTimes(work) {
  return Object.fromEntries(work.calls.map(([job], index) => [job, work.times[index]]));
}

const failSoon = () => after(10).then(throwing(new Error("down")));

for (const [way, build] of Object.entries(STACKS)) {
  Deno.test(`${way}: a backlog does not reach the backend through an open breaker`, async () => {
    using time = fakeTime();
    const work = spy(failSoon);
    const call = build(work, { breaker: { minCalls: 5 }, limit: { concurrency: 2 } });
    const calls = Array.from({ length: 200 }, (_, job) => track(call(job)));
    await advance(time, 30);
    assertEquals(work.calls.length, 6);
    assertEquals(calls.filter(({ error }) => error instanceof BreakerOpenError).length, 194);
  });

  Deno.test(`${way}: a backlog for a quota is refused as the breaker opens, however short the cooldown`, async () => {
    using time = fakeTime();
    const work = spy(failSoon);
    const call = build(work, { breaker: { minCalls: 1, cooldown: 5 }, rateLimit: { limit: 1, interval: 1_000 } });
    const [, queued] = [track(call(1)), track(call(2))];
    await advance(time, 10);
    assertInstanceOf(queued.error, BreakerOpenError);
    assertEquals(queued.error.retryAfter, 5);
    assertFalse(hasTimer(time));
    assertEquals(work.calls, [[1]]);
  });

  Deno.test(`${way}: a host with room is not held up by a host without`, async () => {
    using time = fakeTime();
    const work = spy(() => after(10));
    const call = build(work, { limit: { concurrency: 2 }, rateLimit: { limit: 1, interval: 200, keyFn: first } });
    for (const host of "aaaaaaaaaab") track(call(host));
    await advance(time, 2_000);
    assertEquals(startTimes(work), { a: 1_800, b: 0 });
  });

  const requests = { limit: 2, interval: 1_000 };
  const tokens = { limit: 100, interval: 1_000, costFn: first };
  for (const [order, rateLimit] of [["requests first", [requests, tokens]], ["tokens first", [tokens, requests]]]) {
    Deno.test(`${way}: a quota of requests and one of tokens both hold, ${order}`, async () => {
      using time = fakeTime();
      const work = spy();
      const call = build(work, { rateLimit });
      for (const cost of [1, 1, 1, 1, 90, 90]) track(call(cost));
      await advance(time, 5_000);
      assertEquals(work.times, [0, 0, 1_000, 1_000, 2_000, 3_000]);
    });
  }

  Deno.test(`${way}: a backend's own QUEUE_FULL is retried, and opens the breaker`, async () => {
    using time = fakeTime();
    const work = spy(throwing(Object.assign(new Error("full"), { code: "QUEUE_FULL" })));
    const call = build(work, { retry: { maxRetries: 9, retryDelays: [1] }, breaker: { minCalls: 3 } });
    track(call());
    await advance(time, 99);
    assertEquals(work.calls.length, 3);
    await assertRejects(call, BreakerOpenError);
  });
}

Deno.test("a call that waits for a quota holds no slot, and one that waits for a slot spends no quota", async () => {
  using time = fakeTime();
  const work = spy((ms) => after(ms));
  const call = guard(work, { limit: { concurrency: 1 }, rateLimit: { limit: 1, interval: 100 } });
  [10, 500, 10, 10].forEach((ms) => call(ms));
  await advance(time, 50);
  assertEquals(inspect(call), [{ guard: "limiter", running: 0, queued: 0 }, { guard: "rateLimiter", queued: 3 }]);
  await advance(time, 200);
  assertEquals(inspect(call), [{ guard: "limiter", running: 1, queued: 2 }, { guard: "rateLimiter", queued: 0 }]);
  await advance(time, 999);
  assertEquals(work.times, [0, 100, 600, 700]);
});

Deno.test("the limiter's priorities set the order at a quota too", async () => {
  using time = fakeTime();
  const work = spy();
  const call = guard(work, { limit: { concurrency: 9, priorityFn: first }, rateLimit: { limit: 1, interval: 10 } });
  [0, 1, 3, 2].forEach((priority) => call(priority));
  await advance(time, 30);
  assertEquals(work.calls.flat(), [0, 3, 2, 1]);
});

Deno.test("cheap calls for other hosts do not starve a costly call of a quota that they share", async () => {
  using time = fakeTime();
  const work = spy();
  const call = guard(work, {
    limit: { concurrency: 1, keyFn: first },
    rateLimit: { limit: 10, interval: 100, costFn: (host) => host === "costly" ? 10 : 1 },
  });
  call("first");
  call("costly");
  for (let host = 0; host < 20; host++) {
    await advance(time, 20);
    call(host);
  }
  assertEquals(startTimes(work).costly, 100);
});

/** A limit of one call for each tenant, and a quota of one in 10 ms for each host. */
const CROSSING = {
  limit: { concurrency: 1, keyFn: (_name, tenant) => tenant },
  rateLimit: { limit: 1, interval: 10, keyFn: (_name, _tenant, host) => host },
};

/** Keeps "tenant" and "host" busy in turns, so that a call for both never finds them free together. */
async function keepBothBusy(time, call, rounds) {
  for (let round = 0; round < rounds; round++) {
    call(`tenant's ${round}`, "tenant", `host ${round}`);
    await advance(time, 5);
    call(`host's ${round}`, `tenant ${round}`, "host");
    if (round === 0) call("both", "tenant", "host");
    await advance(time, 5);
  }
}

Deno.test("where keys cross, two streams that each keep one of a call's keys busy do not starve it", async () => {
  using time = fakeTime();
  const work = spy(() => after(10));
  await keepBothBusy(time, guard(work, CROSSING), 30);
  await advance(time, 99);
  assertLessOrEqual(startTimes(work).both, 110);
  assertEquals(work.calls.length, 61);
});

Deno.test("where keys cross, no room is kept for a call until it has lost its turn eight times", async () => {
  using time = fakeTime();
  const work = spy(() => after(10));
  await keepBothBusy(time, guard(work, CROSSING), 8);
  const times = startTimes(work);
  assertFalse("both" in times);
  for (let round = 0; round < 8; round++) {
    assertEquals([times[`tenant's ${round}`], times[`host's ${round}`]], [10 * round, 10 * round + 5]);
  }
});

Deno.test("where the keys of two quotas cross, no call starves either", async () => {
  using time = fakeTime();
  const work = spy();
  const rateLimit = [CROSSING.rateLimit, { limit: 1, interval: 10, keyFn: CROSSING.limit.keyFn }];
  await keepBothBusy(time, guard(work, { rateLimit }), 30);
  await advance(time, 99);
  assertLessOrEqual(startTimes(work).both, 110);
  assertEquals(work.calls.length, 61);
});

Deno.test("a starving call whose tenant hangs does not keep its host from the other tenants", async () => {
  for (let hangsAt = 0; hangsAt < 12; hangsAt++) {
    using time = fakeTime();
    const work = spy((name) => name === `tenant's ${hangsAt}` ? hang() : after(10));
    await keepBothBusy(time, guard(work, CROSSING), 30);
    await advance(time, 99);
    assertEquals(work.calls.filter(([name]) => name.startsWith("host's")).length, 30, `it hangs in round ${hangsAt}`);
    assertFalse(hasTimer(time));
  }
});

Deno.test("a queued hook that clears the way and makes a call does not let that call overtake", async () => {
  using time = fakeTime();
  const work = spy();
  const controller = new AbortController();
  const onEvent = ({ queued }) => queued === 2 && (controller.abort(), call("d", 1));
  const call = guard(work, {
    breaker: {},
    rateLimit: { limit: 5, interval: 99, costFn: (_job, cost) => cost },
    onEvent,
  });
  [call("a", 1), call("b", 5, controller.signal), call("c", 1)].forEach(track);
  await flush(time);
  assertEquals(work.calls, [["a", 1], ["c", 1], ["d", 1]]);
});

Deno.test("every call that waits as the breaker opens gets its error, though they would overflow another queue", async () => {
  using time = fakeTime();
  const call = guard(failSoon, {
    breaker: { minCalls: 1 },
    limit: { concurrency: 1, maxQueue: 2 },
    rateLimit: { limit: 10, interval: 999, costFn: first, maxQueue: Infinity },
  });
  const [, ...waiters] = [5, 10, 1, 1, 1, 1].map((cost) => track(call(cost)));
  await advance(time, 10);
  assertEquals(waiters.map(({ error }) => error.code), Array(5).fill("BREAKER_OPEN"));
});

Deno.test("a newcomer does not overtake a call that has just been given its turn", async () => {
  for (const more of [{}, { breaker: {} }]) {
    using time = fakeTime();
    const work = spy();
    const call = guard(work, { rateLimit: { limit: 2, interval: 10 }, ...more });
    [1, 2, 3].forEach((job) => call(job));
    time.tick(10);
    call(4);
    await flush(time);
    assertEquals(work.calls.flat(), [1, 2, 3, 4]);
  }
});

Deno.test("a newcomer that finds room before a late timer does starts after the calls that waited", async () => {
  using time = fakeTime();
  const work = spy();
  const onEvent = recorder();
  const call = guard(work, { breaker: {}, rateLimit: { limit: 2, interval: 10 }, onEvent });
  setTimeout(() => call(4), 10);
  [1, 2, 3].forEach((job) => call(job));
  await advance(time, 10);
  assertEquals(startTimes(work), { 1: 0, 2: 0, 3: 10, 4: 10 });
  assertEquals(work.calls.flat(), [1, 2, 3, 4]);
  assertEquals(onEvent.types(), ["queued"]);
});

Deno.test("a call that aborts between its turn and its start spends nothing", async () => {
  using time = fakeTime();
  const work = spy();
  const call = guard(work, { limit: { concurrency: 1 }, rateLimit: { limit: 1, interval: 100 } });
  const controller = new AbortController();
  call(1);
  track(call(2, controller.signal));
  call(3);
  await flush(time);
  time.tick(100);
  controller.abort();
  await flush(time);
  assertEquals(startTimes(work), { 1: 0, 3: 100 });
});

Deno.test("a bad cost at one quota rejects that call alone, and leaves nothing taken at the others", async () => {
  const call = guard(first, {
    breaker: { minCalls: 1 },
    limit: { concurrency: 1, keyFn: first },
    rateLimit: [{ limit: 1, interval: 60_000 }, { limit: 5, interval: 60_000, costFn: first }],
  });
  await assertRejects(() => call(6), RangeError, "The cost of a call (costFn) must be from 0 to the limit of 5");
  assertEquals(await call(5), 5);
});

Deno.test("an open breaker refuses before a full queue does, and only for its own key", async () => {
  using time = fakeTime();
  const work = manual();
  const call = guard(work, { breaker: { minCalls: 1, keyFn: first }, limit: { concurrency: 1, maxQueue: 2 } });
  const [, sameKey, otherKey] = ["a", "a", "b"].map((host) => track(call(host)));
  work.runs[0].reject("down");
  await flush(time);
  assertInstanceOf(sameKey.error, BreakerOpenError);
  assertEquals(otherKey, {});
  assertEquals(work.runs.map(({ args }) => args[0]), ["a", "b"]);
  ["b", "b"].forEach((host) => call(host));
  await assertRejects(() => call("a"), BreakerOpenError);
});

Deno.test("a probe's place is taken as it starts, and a call that is then refused spends no quota", async () => {
  using time = fakeTime();
  const work = manual();
  const call = guard(work, {
    breaker: { minCalls: 1, cooldown: 500 },
    rateLimit: { limit: 2, interval: 1_000, costFn: first },
  });
  track(call(2));
  work.runs[0].reject("down");
  await advance(time, 500);
  const [probe, second] = [track(call(1)), track(call(1))];
  assertEquals(inspect(call)[1].queued, 2);
  await advance(time, 500);
  assertInstanceOf(second.error, BreakerOpenError);
  work.runs[1].resolve("fine");
  await flush(time);
  assertEquals(probe, { value: "fine" });
  call(1);
  assertEquals(work.runs.length, 3);
});

Deno.test("a breaker's predicate that throws rejects that call, and frees its slot", async () => {
  const call = guard(first, { breaker: { minCalls: 1, isBadResult: ({ bad }) => bad }, limit: { concurrency: 1 } });
  const [broken, next] = await Promise.all([outcome(call(null)), call({ bad: false })]);
  assertInstanceOf(broken.error, TypeError);
  assertEquals(next, { bad: false });
});

Deno.test("a hook that closes the breaker as it opens keeps the queue", async () => {
  using time = fakeTime();
  const work = manual();
  const onEvent = ({ state }) => state === "open" && resetBreaker(call);
  const call = guard(work, { breaker: { minCalls: 1, onEvent }, limit: { concurrency: 1 } });
  [call(), call()].forEach(track);
  work.runs[0].reject("down");
  await flush(time);
  assertEquals(work.runs.length, 2);
});

Deno.test("a call that the half-open event's hook aborts spends no quota and frees the probe's place", async () => {
  using time = fakeTime();
  const controller = new AbortController();
  const work = spy((fails) => fails && throwing("down")());
  const onEvent = ({ state }) => state === "half-open" && controller.abort("left");
  const call = guard(work, { breaker: { minCalls: 1, cooldown: 5, onEvent }, rateLimit: { limit: 2, interval: 99 } });
  await outcome(call(true));
  await advance(time, 5);
  assertEquals(await outcome(call(false, controller.signal)), { error: "left" });
  await call(false);
  assertEquals(work.times, [0, 5]);
});

Deno.test("a call that is aborted by a hook just as it starts spends no quota", async () => {
  using time = fakeTime();
  const controller = new AbortController();
  const work = spy((host) => host === "down" ? throwing("down")() : after(50));
  const call = guard(work, {
    // The circuit of "down" expires during the wait, and is reported closed as the next start looks up its own.
    breaker: {
      keyFn: first,
      minCalls: 1,
      window: 1,
      cooldown: 1,
      onEvent: ({ state }) => state === "closed" && controller.abort(),
    },
    limit: { concurrency: 1 },
    rateLimit: { limit: 3, interval: 999 },
  });
  await outcome(call("down"));
  [call("first"), call("aborted", controller.signal), call("last")].forEach(track);
  await advance(time, 99);
  assertEquals(startTimes(work), { down: 0, first: 0, last: 50 });
});

Deno.test("inspect lists each quota of an array, and an empty array is no guard", () => {
  const rateLimit = [{ limit: 9, interval: 9 }, { limit: 1, interval: Infinity }];
  const call = guard(hang, { rateLimit });
  [call(), call()].forEach(track);
  assertEquals(inspect(call), [{ guard: "rateLimiter", queued: 0 }, { guard: "rateLimiter", queued: 1 }]);
  assertEquals(inspect(guard(hang, { rateLimit: [] })), []);
});

Deno.test("a bad quota is named by its place in the array", () => {
  const good = { limit: 1, interval: 1 };
  assertThrows(
    () => guard(hang, { rateLimit: [good, { limit: 1 }] }),
    TypeError,
    "guard: rateLimit[1].interval must be",
  );
  assertThrows(() => guard(hang, { rateLimit: [[good]] }), TypeError, "guard: rateLimit[0].limit must be");
  assertThrows(
    () => createFetch({ rateLimit: [good, null] }),
    TypeError,
    "createFetch: rateLimit[1] must be an object",
  );
});
