import { np, parallel, sleep, withCache, withRetry, withTimeout } from "@aid/async/compat/promise-tools";
import {
  assertEquals,
  assertFalse,
  assertInstanceOf,
  assertNotStrictEquals,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import { advance, fakeTime } from "../support/time.ts";
import { after, counter, outcome, outcomeWithin, spy, throwing } from "../support/calls.ts";

Deno.test("np turns a promise or a bare thenable into a pair", async () => {
  assertEquals(await np(Promise.resolve(1)), [null, 1]);
  assertEquals(await np(Promise.reject("down")), ["down", null]);
  assertEquals(await np({ then: (resolve) => void resolve(2) }), [null, 2]);
  assertEquals(await np({ then: (_, reject) => void reject("down") }), ["down", null]);
});

Deno.test("sleep resolves to undefined, and reads odd delays as setTimeout does", async () => {
  for (const [ms, at] of [[50, 50], ["50", 50], [-1, 0], [NaN, 0], [undefined, 0]]) {
    using time = fakeTime();
    assertEquals(await outcomeWithin(time, 100, sleep(ms)), { value: undefined, at });
  }
});

Deno.test("promise-tools withCache returns one promise up to and including ttl from the call's start", async () => {
  using time = fakeTime();
  const load = withCache((id) => after(40, id), (id) => id, 100);
  const first = load("a");
  await advance(time, 100);
  assertStrictEquals(load("a"), first);
  await advance(time, 1);
  assertNotStrictEquals(load("a"), first);
});

Deno.test("promise-tools withCache caches a rejection, but not a synchronous throw", async () => {
  for (const [fail, runs] of [[() => Promise.reject("down"), 1], [throwing("down"), 2]]) {
    const fn = spy(fail);
    const load = withCache(fn, () => "key", 60_000);
    assertEquals([await outcome(load()), await outcome(load())], [{ error: "down" }, { error: "down" }]);
    assertEquals(fn.calls.length, runs);
  }
});

Deno.test("promise-tools withCache compares keys as a Map does, null and undefined included", async () => {
  const load = withCache(counter(), (_first, key) => key, Infinity);
  const keys = [1, "1", {}, {}, undefined, null, NaN];
  assertEquals(
    await Promise.all([...keys, ...keys].map((key) => load(0, key))),
    [...keys, ...keys].map((_, i) => i % 7 + 1),
  );
});

Deno.test("promise-tools withCache caches nothing with no ttl, and one instant with a ttl of 0", async () => {
  using time = fakeTime();
  const [never, briefly] = [undefined, 0].map((ttl) => withCache(counter(), () => "key", ttl));
  assertEquals([await never(), await never(), await briefly(), await briefly()], [1, 2, 1, 1]);
  await advance(time, 1);
  assertEquals(await briefly(), 2);
});

Deno.test("promise-tools withTimeout rejects a late call with ExecutionTimeoutError", async () => {
  using time = fakeTime();
  const { error, at } = await outcomeWithin(time, 500, withTimeout(after, 100)(200));
  assertInstanceOf(error, Error);
  assertEquals(error.name, "ExecutionTimeoutError");
  assertEquals(error.message, "execution timeout");
  assertEquals(at, 100);
});

Deno.test("promise-tools withTimeout never expires for Infinity", async () => {
  using time = fakeTime();
  assertEquals(await outcomeWithin(time, 500, withTimeout(after, Infinity)(200, "a")), { value: "a", at: 200 });
});

Deno.test("promise-tools withRetry retries 10 times, 100 ms apart, then rejects with RetryLimitExceedError", async () => {
  using time = fakeTime();
  const fn = spy(throwing(new Error("down")));
  const { error, at } = await outcomeWithin(time, 5_000, withRetry(fn, (error) => error)());
  assertInstanceOf(error, Error);
  assertEquals(error.name, "RetryLimitExceedError");
  assertEquals(error.message, "fail after retry");
  assertEquals(at, 1_000);
  assertEquals(fn.calls.length, 11);
  assertFalse("cause" in error);
});

Deno.test("promise-tools withRetry shows the predicate every outcome, and pauses for timeout between them", async () => {
  using time = fakeTime();
  const steps = [() => Promise.reject("down"), () => after(500, "slow"), () => "good"];
  const predicate = spy((_error, value) => value !== "good");
  const call = withRetry(() => steps.shift()(), predicate, { limit: 2, timeout: 30 })();
  assertEquals(await outcomeWithin(time, 1_000, call), { value: "good", at: 560 });
  assertEquals(predicate.calls, [["down", null], [null, "slow"], [null, "good"]]);
});

Deno.test("promise-tools withRetry takes a predicate that throws after a success as no retry", async () => {
  assertEquals(await withRetry(() => "sent", (error) => error.code === "ECONNREFUSED")(), "sent");
});

Deno.test("promise-tools withRetry rejects with what the predicate throws after a failure, asking it once", async () => {
  const predicate = spy(throwing("broken"));
  assertEquals(await outcome(withRetry(throwing("down"), predicate)()), { error: "broken" });
  assertEquals(predicate.calls.length, 1);
});

Deno.test("promise-tools withRetry refuses a bad option by name, and accepts a timeout of 0", async () => {
  for (const [name, values] of [["limit", [0, -1, NaN, undefined]], ["timeout", [-1, NaN, undefined]]]) {
    for (const value of values) {
      const error = assertThrows(() => withRetry(() => {}, () => {}, { [name]: value }), Error, name);
      assertEquals(error.name, "InvalidRetryOptions");
    }
  }
  assertEquals(await withRetry(counter(), (_error, count) => count < 2, { timeout: 0 })(), 2);
});

Deno.test("parallel resolves to zeros for no tasks", async () => {
  assertEquals(await parallel([]), { finished: 0, failed: 0 });
});

Deno.test("parallel starts a task as soon as a slot is free", async () => {
  using time = fakeTime();
  const task = spy(() => after([100, 10, 10, 10][task.calls.length - 1]));
  const all = parallel(Array(4).fill(task), { concurrency: 2 });
  assertEquals(await outcomeWithin(time, 200, all), { value: { finished: 4, failed: 0 }, at: 100 });
  assertEquals(task.times, [0, 0, 10, 20]);
  assertEquals(task.calls[0], []);
});

Deno.test("parallel runs 10 at once by default, and for a concurrency of 0 or undefined", async () => {
  for (const options of [undefined, { concurrency: 0 }, { concurrency: undefined }]) {
    const task = spy();
    const all = parallel(Array(11).fill(task), options);
    assertEquals(task.calls.length, 10);
    assertEquals(await all, { finished: 11, failed: 0 });
  }
});

Deno.test("parallel counts a synchronous throw as a failure, and ignores errors from hooks", async () => {
  const onSuccess = spy(throwing("hook"));
  const onError = spy(() => Promise.reject("hook"));
  const tasks = [throwing("first"), () => 1, () => Promise.reject("rejected"), throwing("queued")];
  assertEquals(await parallel(tasks, { concurrency: 1, onSuccess, onError }), { finished: 1, failed: 3 });
  assertEquals(onSuccess.calls, [[1]]);
  assertEquals(onError.calls, [["first"], ["rejected"], ["queued"]]);
});

Deno.test("parallel holds a slot for its hook, and resolves only after every hook", async () => {
  using time = fakeTime();
  const last = spy(() => 10);
  const all = parallel([() => 100, throwing(30), last], { concurrency: 2, onSuccess: after, onError: after });
  assertEquals((await outcomeWithin(time, 200, all)).at, 100);
  assertEquals(last.times, [30]);
});

Deno.test("promise-tools withCache returns the function's own promise", () => {
  const promise = Object.assign(Promise.resolve(), { cancel() {} });
  for (const ttl of [undefined, 60_000]) assertStrictEquals(withCache(() => promise, () => "key", ttl)(), promise);
});
