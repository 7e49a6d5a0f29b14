import { assertEquals, assertFalse, assertInstanceOf, assertStrictEquals, assertThrows } from "@std/assert";
import {
  BreakerOpenError,
  CODE_TIMED_OUT,
  createCacher,
  createTimekeeper,
  guard,
  inspect,
  sleep,
  TimeoutError,
} from "@aid/async";
import { advance, fakeTime, hasTimer } from "../support/time.ts";
import {
  after,
  counter,
  first,
  hang,
  manual,
  outcome,
  outcomeWithin,
  recorder,
  spy,
  throwing,
  track,
} from "../support/calls.ts";

Deno.test("guard applies its guards in a fixed order, whatever the order of the keys", () => {
  const wrapper = guard(hang, {
    timeout: 1,
    rateLimit: { limit: 1, interval: 1 },
    limit: { concurrency: 1 },
    breaker: {},
    hedge: { delay: 1 },
    retry: {},
    deadline: 0,
    dedupe: { keyFn: first },
    cache: { keyFn: first },
    fallback: { fallback: first },
  });
  assertEquals(inspect(wrapper), [
    { guard: "fallback" },
    { guard: "cacher", size: 0 },
    { guard: "deduper", size: 0 },
    { guard: "deadline" },
    { guard: "retryer" },
    { guard: "hedger" },
    { guard: "breaker", state: "closed" },
    { guard: "limiter", running: 0, queued: 0 },
    { guard: "rateLimiter", queued: 0 },
    { guard: "timekeeper" },
  ]);
});

Deno.test("guard with nothing to apply still returns a promise and heeds the signal", async () => {
  const wrapper = guard(first, { cache: undefined, timeout: undefined });
  assertEquals(inspect(wrapper), []);
  assertEquals(await guard(first)(1), 1);
  assertEquals(await outcome(wrapper(AbortSignal.abort("left"))), { error: "left" });
});

Deno.test("timeout limits each attempt, and does not count the queue", async () => {
  using time = fakeTime();
  const fn = spy(hang);
  const work = guard(fn, { retry: { retryDelays: [1] }, limit: { concurrency: 1 }, timeout: 10 });
  track(work());
  const { error, at } = await outcomeWithin(time, 99, work());
  assertInstanceOf(error, TimeoutError);
  assertEquals(fn.times, [0, 10, 20, 30]);
  assertEquals(at, 40);
  assertEquals(error.message, "Timed out after 10 ms");
});

Deno.test("a deadline stops the retries with no signal, and the function gets only its own arguments", async () => {
  using time = fakeTime();
  const fn = spy(throwing("down"));
  const work = guard(fn, { deadline: 25, retry: { maxRetries: Infinity, retryDelays: [10] } });
  const { error, at } = await outcomeWithin(time, 25, work("id"));
  assertInstanceOf(error, TimeoutError);
  assertEquals(error.message, "Timed out after 25 ms (deadline)");
  assertEquals(at, 25);
  assertFalse(hasTimer(time));
  assertEquals(fn.calls, [["id"], ["id"], ["id"]]);
});

for (const queue of [{ limit: { concurrency: 1 } }, { rateLimit: { limit: 1, interval: 50 } }]) {
  Deno.test(`a deadline takes a call out of the queue of ${Object.keys(queue)}`, async () => {
    using time = fakeTime();
    const fn = spy(() => after(50));
    const work = guard(fn, { deadline: 10, ...queue });
    [work(), work()].forEach(track);
    await advance(time, 10);
    assertEquals(inspect(work)[1].queued, 0);
    await advance(time, 99);
    assertEquals(fn.calls.length, 1);
  });
}

Deno.test("a deadline triggers the fallback and the stale value, and spares the breaker", async () => {
  using time = fakeTime();
  const get = guard((key, work, _options) => work(key, _options), {
    fallback: { fallback: () => "spare" },
    cache: { keyFn: first, ttl: 0, staleIfError: 99 },
    deadline: 5,
    breaker: { minCalls: 1, failureRate: 0.1 },
    signalAt: 2,
  });
  await get("a", () => "old");
  const slow = (_key, options) => sleep(50, options);
  assertEquals((await outcomeWithin(time, 5, Promise.all([get("a", slow), get("b", slow)]))).value, ["old", "spare"]);
  assertEquals(inspect(get)[3].state, "closed");
});

Deno.test("timeouts open the breaker, which ends the retries", async () => {
  using time = fakeTime();
  const fn = spy(hang);
  const work = guard(fn, { retry: { maxRetries: 9 }, breaker: { minCalls: 2 }, timeout: 5 });
  assertInstanceOf((await outcomeWithin(time, 99, work())).error, BreakerOpenError);
  assertEquals(fn.calls.length, 2);
});

Deno.test("a hedge that loses does not count against the breaker", async () => {
  using time = fakeTime();
  const latencies = [50, 1];
  const read = guard((options) => sleep(latencies.shift(), options), {
    hedge: { delay: 5, signalAt: 0 },
    breaker: { minCalls: 1, failureRate: 0.1 },
  });
  assertEquals((await outcomeWithin(time, 6, read())).at, 6);
  assertEquals(inspect(read)[1].state, "closed");
  assertFalse(hasTimer(time));
});

Deno.test("one caller's timeout does not kill the work that another shares", async () => {
  using time = fakeTime();
  const fn = manual();
  const get = createTimekeeper(createCacher(fn), { timeout: 10, signalAt: 0 });
  const early = track(get());
  await advance(time, 5);
  const late = get();
  await advance(time, 5);
  assertEquals(early, { error: CODE_TIMED_OUT });
  assertEquals(fn.runs[0].signal.aborted, false);
  fn.runs[0].resolve("shared");
  assertEquals(await late, "shared");
});

Deno.test("a stack in which no guard stops work passes the arguments as they are", async () => {
  const options = { signal: new AbortController().signal };
  assertStrictEquals(await guard(first, { retry: {}, signalAt: 0 })(options), options);
});

Deno.test("onEvent hears every guard, after the guard's own hook", async () => {
  using time = fakeTime();
  const heard = [];
  const hook = (who) => ({ guard, type }) => heard.push(`${who}: ${guard} ${type}`);
  const work = guard(hang, { deadline: 7, retry: { onEvent: hook("own") }, timeout: 5, onEvent: hook("all") });
  await outcomeWithin(time, 9, work());
  assertEquals(heard, ["all: timekeeper timeout", "own: retryer retry", "all: retryer retry", "all: deadline timeout"]);
});

for (const [how, broken] of [["throws", throwing("bug")], ["rejects", () => Promise.reject("bug")]]) {
  Deno.test(`a hook that ${how} changes no outcome, and does not silence the other`, async () => {
    const [own, outer] = [recorder(), recorder()];
    for (const [onEvent, all] of [[broken, outer], [own, broken], [broken, undefined]]) {
      const get = guard(counter(), { cache: { keyFn: first, onEvent }, onEvent: all });
      assertEquals([await get(1), await get(1)], [1, 1]);
    }
    assertEquals(own.types(), ["miss", "hit"]);
    assertEquals(outer.types(), ["miss", "hit"]);
  });
}

for (
  const [options, type, message] of [
    [
      { retries: 3 },
      TypeError,
      "guard: retries is not an option here; use fallback, cache, dedupe, signalAt, deadline, ",
    ],
    [{ retry: { retries: 3 } }, TypeError, "guard: retry.retries is not an option here; use maxRetries, "],
    [{ cache: {} }, TypeError, "guard: cache.keyFn must be a function, received undefined"],
    [{ dedupe: {} }, TypeError, "guard: dedupe.keyFn must be a function, received undefined"],
    [{ cache: { keyFn: first, ttl: -1 } }, RangeError, "guard: cache.ttl must be"],
    [{ breaker: true }, TypeError, "guard: breaker must be an object, received true"],
    [{ limit: {} }, TypeError, "guard: limit.concurrency must be"],
  ]
) {
  Deno.test(`${message.split(/[;,]/)[0]}`, () => {
    assertThrows(() => guard(hang, options), type, message);
  });
}

Deno.test("guard sees a keyFn that its options inherit", async () => {
  const get = guard(counter(), { cache: Object.create({ keyFn: first }), onEvent: first });
  assertEquals([await get("a"), await get("b")], [1, 2]);
});
