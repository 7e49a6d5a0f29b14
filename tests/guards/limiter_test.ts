import { assertEquals, assertRejects } from "@std/assert";
import { createLimiter, inspect } from "@aid/async";
import { fakeTime, flush } from "../support/time.ts";
import { first, manual, outcome, outcomeWithin, spy, track } from "../support/calls.ts";

function started(fn) {
  return fn.runs.map(({ args }) => args[0]);
}

Deno.test("a limiter starts calls at once while slots are free, and the rest in order", async () => {
  using time = fakeTime();
  const fn = manual();
  const work = createLimiter(fn, { concurrency: 2 });
  const calls = [1, 2, 3, 4].map((n) => track(work(n)));
  assertEquals(started(fn), [1, 2]);
  assertEquals(inspect(work), [{ guard: "limiter", running: 2, queued: 2 }]);
  fn.runs[1].reject("down");
  await flush(time);
  assertEquals(started(fn), [1, 2, 3]);
  fn.runs[2].resolve("three");
  await flush(time);
  assertEquals(started(fn), [1, 2, 3, 4]);
  assertEquals(calls, [{}, { error: "down" }, { value: "three" }, {}]);
});

Deno.test("a newcomer cannot take a slot that was freed for a waiter", async () => {
  const fn = spy();
  const work = createLimiter(fn, { concurrency: 1 });
  await Promise.all([work(1).then(() => work(3)), work(2)]);
  assertEquals(fn.calls, [[1], [2], [3]]);
  assertEquals(inspect(work), [{ guard: "limiter", running: 0, queued: 0 }]);
});

Deno.test("the highest priority starts first, and equals start in order of arrival", async () => {
  const fn = spy();
  const work = createLimiter(fn, { concurrency: 1, priorityFn: (_name, priority) => priority });
  const priorities = { a: 0, b: -Infinity, c: 1, d: Infinity, e: 1, f: Infinity, g: -Infinity, h: 1.5, i: Infinity };
  await Promise.all(Object.entries(priorities).map((args) => work(...args)));
  assertEquals(fn.calls.map(([name]) => name).join(""), "adfihcebg");
});

Deno.test("a priority that is no number rejects that call alone", async () => {
  const work = createLimiter(first, { concurrency: 1, priorityFn: first });
  await assertRejects(() => work("1"), TypeError, 'The result of priorityFn must be a number, received "1"');
  await assertRejects(() => work(NaN), RangeError, "received NaN");
  assertEquals(await work(1), 1);
});

Deno.test("each key has its own slots and queue, which go when it is idle", async () => {
  const fn = spy();
  const work = createLimiter(fn, { concurrency: 1, maxQueue: 1, keyFn: first });
  const calls = [..."aabbc"].map((key) => work(key));
  assertEquals(fn.calls.join(""), "abc");
  assertEquals(inspect(work), [{ guard: "limiter", running: 3, queued: 2 }]);
  await Promise.all(calls);
  assertEquals(inspect(work), [{ guard: "limiter", running: 0, queued: 0 }]);
});

Deno.test("a slot is held until the function settles, even if its caller left", async () => {
  using time = fakeTime();
  const fn = manual();
  const work = createLimiter(fn, { concurrency: 1 });
  const controller = new AbortController();
  const left = outcome(work(1, controller.signal));
  work(2);
  controller.abort("left");
  await flush(time);
  assertEquals(await left, { error: "left" });
  assertEquals(started(fn), [1]);
  fn.runs[0].resolve();
  await flush(time);
  assertEquals(started(fn), [1, 2]);
});

Deno.test("a waiter that aborts just as its turn comes passes the slot on", async () => {
  const fn = manual();
  const work = createLimiter((n) => n === 1 ? fn(n) : n, { concurrency: 1 });
  const controller = new AbortController();
  const calls = [work(1), work(2, controller.signal), work(3)].map(outcome);
  fn.runs[0].resolve(1);
  await null;
  controller.abort("left");
  assertEquals(await Promise.all(calls), [{ value: 1 }, { error: "left" }, { value: 3 }]);
});

Deno.test("queueTimeout ends the deadlock of a limited function that awaits itself", async () => {
  using time = fakeTime();
  const walk = createLimiter((depth) => depth && walk(depth - 1), { concurrency: 1, queueTimeout: 50 });
  const { error, at } = await outcomeWithin(time, 99, walk(1));
  assertEquals(error.message, "Timed out after 50 ms in the queue (queueTimeout)");
  assertEquals(at, 50);
  assertEquals(await walk(0), 0);
});
