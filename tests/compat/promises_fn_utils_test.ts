import {
  createBatchedPromise,
  createCache,
  createRetryPolicy,
  justOnce,
  queuingTask,
} from "@aid/async/compat/promises-fn-utils";
import { assertEquals, assertFalse, assertStrictEquals } from "@std/assert";
import { advance, fakeTime, hasTimer } from "../support/time.ts";
import { after, counter, outcome, outcomeWithin, spy, throwing } from "../support/calls.ts";

Deno.test("createCache gives each function a cache of its own", async () => {
  const cached = createCache();
  const [a, b] = [cached(() => "a"), cached(() => "b")];
  assertEquals([await a(1), await b(1)], ["a", "b"]);
});

Deno.test("createCache keeps falsy values and forgets rejections", async () => {
  const fn = spy(() => fn.calls.length === 1 ? Promise.reject("down") : undefined);
  const load = createCache()(fn);
  assertEquals(await outcome(load()), { error: "down" });
  assertEquals([await load(), await load()], [undefined, undefined]);
  assertEquals(fn.calls.length, 2);
});

Deno.test("createCache runs each concurrent miss and keeps the last value", async () => {
  const load = createCache()(counter());
  assertEquals(await Promise.all([load(), load()]), [1, 2]);
  assertEquals(await load(), 2);
});

Deno.test("createCache holds 15 values and evicts only the least recently used", async () => {
  const load = createCache()(counter());
  for (let id = 1; id <= 15; id++) await load(id);
  assertEquals([await load(1), await load(16)], [1, 16]);
  assertEquals([await load(1), await load(3), await load(15), await load(2)], [1, 3, 15, 17]);
});

Deno.test("createCache has no size limit for a maxEntries of 0", async () => {
  const load = createCache({ maxEntries: 0 })(counter());
  for (let id = 1; id <= 100; id++) await load(id);
  assertEquals(await load(1), 1);
});

Deno.test("createCache expires each entry at exactly ttl, under steady traffic and with no timer", async () => {
  using time = fakeTime();
  const load = createCache({ ttl: 100 })(counter());
  await load("a");
  await advance(time, 50);
  await load("b");
  await advance(time, 49);
  assertEquals(await load("a"), 1);
  await advance(time, 1);
  assertEquals([await load("a"), await load("b")], [3, 2]);
  assertFalse(hasTimer(time));
});

Deno.test("createCache never expires with no ttl or a ttl of 0", async () => {
  using time = fakeTime();
  for (const ttl of [undefined, 0]) {
    const load = createCache({ ttl })(counter());
    await load();
    await advance(time, 1e9);
    assertEquals(await load(), 1);
  }
});

Deno.test("createCache reads a ttl given as a string", async () => {
  using time = fakeTime();
  const load = createCache({ ttl: "100" })(counter());
  await load();
  await advance(time, 100);
  assertEquals(await load(), 2);
});

Deno.test("createRetryPolicy doubles its waits and rejects with the last error", async () => {
  using time = fakeTime();
  const fn = spy(() => Promise.reject(fn.calls.length));
  const call = createRetryPolicy({ retries: 3, retryTime: 200 })(fn)("a", "b");
  assertEquals(await outcomeWithin(time, 9_000, call), { error: 4, at: 1_400 });
  assertEquals(fn.times, [0, 200, 600, 1_400]);
  assertEquals(fn.calls[3], ["a", "b"]);
});

Deno.test("createRetryPolicy multiplies by retryFactor, and counts each call apart", async () => {
  using time = fakeTime();
  const fn = spy(throwing("down"));
  const send = createRetryPolicy({ retries: 3, retryTime: 200, retryFactor: 4 })(fn);
  await outcomeWithin(time, 9_000, Promise.allSettled([send(), send()]));
  assertEquals(fn.times, [0, 0, 200, 200, 1_000, 1_000, 4_200, 4_200]);
});

Deno.test("createRetryPolicy stops at the first success", async () => {
  using time = fakeTime();
  const fn = spy(() => fn.calls.length < 2 ? Promise.reject("down") : "sent");
  const call = createRetryPolicy({ retries: 3, retryTime: 10 })(fn)();
  assertEquals(await outcomeWithin(time, 100, call), { value: "sent", at: 10 });
});

Deno.test("createRetryPolicy shows shouldRetry every failure, and judges it by truthiness", async () => {
  using time = fakeTime();
  for (
    const [answer, seen] of [["yes", 3], [Promise.resolve("yes"), 3], [Promise.resolve(false), 1], [undefined, 1], [
      0,
      1,
    ]]
  ) {
    const shouldRetry = spy(() => answer);
    await outcomeWithin(time, 100, createRetryPolicy({ retries: 2, retryTime: 1, shouldRetry })(throwing("down"))());
    assertEquals(shouldRetry.calls, Array(seen).fill(["down"]));
  }
});

Deno.test("createRetryPolicy takes missing options as no retries and no wait", async () => {
  using time = fakeTime();
  for (const [options, times] of [[undefined, [0]], [{ retries: 1 }, [0, 0]]]) {
    const fn = spy(throwing("down"));
    outcome(createRetryPolicy(options)(fn)());
    await advance(time);
    await advance(time);
    assertEquals(fn.times, times);
  }
});

Deno.test("createBatchedPromise shares a call only while it is in flight", async () => {
  const load = createBatchedPromise(counter());
  assertEquals(await Promise.all([load(1), load(1)]), [1, 1]);
  assertEquals(await load(1), 2);
});

Deno.test("createBatchedPromise shares a rejection and then forgets it", async () => {
  const fn = spy(() => Promise.reject(fn.calls.length));
  const load = createBatchedPromise(fn);
  assertEquals(await Promise.all([outcome(load()), outcome(load())]), [{ error: 1 }, { error: 1 }]);
  assertEquals(await outcome(load()), { error: 2 });
});

Deno.test("queuingTask runs one call at a time, in order, starting synchronously", async () => {
  using time = fakeTime();
  const fn = spy(after);
  const run = queuingTask(fn);
  const all = Promise.all([run(30, "a"), run(20, "b"), run(10, "c")]);
  assertEquals(fn.calls.length, 1);
  assertEquals(await outcomeWithin(time, 100, all), { value: ["a", "b", "c"], at: 60 });
  assertEquals(fn.times, [0, 30, 50]);
});

Deno.test("queuingTask goes on after a queued task throws or rejects", async () => {
  const run = queuingTask((task) => task());
  const tasks = [() => 1, throwing("thrown"), () => Promise.reject("rejected"), () => 4];
  assertEquals(await Promise.all(tasks.map((task) => outcome(run(task)))), [
    { value: 1 },
    { error: "thrown" },
    { error: "rejected" },
    { value: 4 },
  ]);
});

Deno.test("justOnce runs once for concurrent and later calls, whatever their arguments", async () => {
  const once = justOnce(counter());
  assertEquals(await Promise.all([once("a"), once("b"), once("c")]), [1, 1, 1]);
  assertEquals(await once("d"), 1);
});

Deno.test("justOnce forgets a rejection", async () => {
  const fn = spy(() => fn.calls.length === 1 ? Promise.reject("down") : "sent");
  const once = justOnce(fn);
  assertEquals([await outcome(once()), await once()], [{ error: "down" }, "sent"]);
});

Deno.test("justOnce runs again after reset, which returns undefined", async () => {
  const once = justOnce(counter());
  await once();
  assertStrictEquals(once.reset(), undefined);
  assertEquals([await once(), await once()], [2, 2]);
});

Deno.test("justOnce does not remember a run that was pending during reset", async () => {
  const once = justOnce(counter());
  const pending = once();
  once.reset();
  assertEquals([await pending, await once()], [1, 2]);
});
