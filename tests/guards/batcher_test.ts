import { assertEquals, assertFalse, assertRejects } from "@std/assert";
import { createBatcher, inspect } from "@aid/async";
import { advance, fakeTime, flush, hasTimer } from "../support/time.ts";
import {
  after,
  first,
  manual,
  outcome,
  recorder,
  replace,
  spy,
  throwing,
  track,
  watchedController,
} from "../support/calls.ts";

function doubling() {
  return spy((items) => items.map((item) => item * 2));
}

function batches(fn) {
  return fn.calls.map(([items]) => items);
}

const SCHEDULERS = {
  "this runtime": {},
  "a runtime with no process": { process: undefined },
  "a bundler's stand-in for process": { process: {} },
  "a runtime with only timers": { process: undefined, MessageChannel: undefined },
};

for (const [name, globals] of Object.entries(SCHEDULERS)) {
  Deno.test(`a batch gathers the calls made before the microtask queue drains, on ${name}`, async () => {
    const fn = doubling();
    const load = createBatcher(fn);
    const restores = Object.entries(globals).map(([key, value]) => replace(globalThis, key, value));
    const calls = [load(1)];
    for (const restore of restores) restore[Symbol.dispose]();
    for (let ticks = 0; ticks < 50; ticks++) await null;
    calls.push(load(2), load(1));
    assertEquals(fn.calls, []);
    assertEquals(inspect(load), [{ guard: "batcher", queued: 3 }]);
    assertEquals(await Promise.all(calls), [2, 4, 2]);
    assertEquals(await load(3), 6);
    assertEquals(batches(fn), [[1, 2, 1], [3]]);
  });
}

Deno.test("a batch with no delay needs no timer, with or without process", async () => {
  using _time = fakeTime();
  const load = createBatcher(doubling());
  assertEquals(await load(1), 2);
  const hidden = replace(globalThis, "process", undefined);
  const call = load(2);
  hidden[Symbol.dispose]();
  assertEquals(await call, 4);
});

Deno.test("delay counts from a batch's first call", async () => {
  using time = fakeTime();
  const fn = doubling();
  const load = createBatcher(fn, { delay: 10 });
  for (const item of [1, 2, 3]) {
    load(item);
    await advance(time, 6);
  }
  await advance(time, 10);
  assertEquals(batches(fn), [[1, 2], [3]]);
  assertEquals(fn.times, [10, 22]);
});

Deno.test("a full batch does not wait for its delay, and leaves no timer", async () => {
  using time = fakeTime();
  const fn = doubling();
  const load = createBatcher(fn, { maxSize: 2, delay: 10 });
  assertEquals(await Promise.all([1, 2, 3, 4].map((item) => load(item))), [2, 4, 6, 8]);
  assertEquals(batches(fn), [[1, 2], [3, 4]]);
  assertFalse(hasTimer(time));
});

Deno.test("each key has batches of its own, and each call is reported", async () => {
  const [fn, onEvent] = [doubling(), recorder()];
  const load = createBatcher(fn, { keyFn: (item) => item % 2, onEvent });
  await Promise.all([1, 2, 3].map((item) => load(item)));
  assertEquals(batches(fn), [[1, 3], [2]]);
  const events = [[1, 1], [0, 1], [1, 2]].map(([key, queued]) => ({ type: "queued", guard: "batcher", key, queued }));
  assertEquals(onEvent.events, events);
});

Deno.test("a Map answers by item, however the function treats its list", async () => {
  const load = createBatcher((items) => new Map(items.splice(0).reverse().slice(1).map((item) => [item, item + "!"])));
  assertEquals(await Promise.all([load("a"), load("b"), load("c")]), ["a!", "b!", undefined]);
});

Deno.test("an Error among the results rejects only its caller", async () => {
  const error = new RangeError("no such row");
  for (const results of [[error, 2], new Map([["a", error], ["b", 2]])]) {
    const load = createBatcher(() => results);
    assertEquals(await Promise.all([load("a"), load("b")].map(outcome)), [{ error }, { value: 2 }]);
  }
});

Deno.test("a batch that fails rejects all its callers with what was thrown", async () => {
  const load = createBatcher(throwing(undefined));
  assertEquals(await Promise.all([load(1), load(2)].map(outcome)), [{ error: undefined }, { error: undefined }]);
});

for (
  const [results, message] of [
    [[1], "The length of a batch's result must be 2, one per item, received 1"],
    [[1, 2, 3], "The length of a batch's result must be 2, one per item, received 3"],
    ["ab", 'The result of a batch must be an array or a Map, received "ab"'],
  ]
) {
  Deno.test(`a result of ${results} rejects a batch of two, saying why`, async () => {
    const load = createBatcher(() => results);
    await Promise.all([load(1), load(2)].map((call) => assertRejects(() => call, TypeError, message)));
  });
}

Deno.test("a caller who leaves before the batch is sent is left out of it", async () => {
  const fn = doubling();
  const load = createBatcher(fn, { maxSize: 3 });
  const controller = new AbortController();
  const calls = [load(1, controller.signal), load(2)];
  controller.abort("left");
  calls.push(load(3), load(4));
  assertEquals(await Promise.all(calls.map(outcome)), [{ error: "left" }, { value: 4 }, { value: 6 }, { value: 8 }]);
  assertEquals(batches(fn), [[2, 3, 4]]);
});

Deno.test("a batch that everyone has left is not sent, and leaves no timer", async () => {
  using time = fakeTime();
  const fn = doubling();
  const load = createBatcher(fn, { delay: 10 });
  const controller = new AbortController();
  track(load(1, controller.signal));
  controller.abort();
  await flush(time);
  assertEquals(fn.calls, []);
  assertFalse(hasTimer(time));
});

Deno.test("a batch in flight is aborted only when every caller has left, and spares the next", async () => {
  using time = fakeTime();
  const fn = manual();
  const load = createBatcher(fn, { delay: 10 });
  const controllers = [new AbortController(), new AbortController()];
  controllers.forEach(({ signal }, item) => track(load(item, { signal })));
  await advance(time, 10);
  load("a");
  controllers[0].abort("first");
  assertFalse(fn.runs[0].signal.aborted);
  controllers[1].abort("last");
  assertEquals(fn.runs[0].signal.reason, "last");
  fn.runs[0].reject("aborted");
  load("b");
  await advance(time, 10);
  assertEquals(fn.runs[1].args[0], ["a", "b"]);
});

Deno.test("a caller who leaves a batch in flight does not shift the others' results", async () => {
  using time = fakeTime();
  const fn = manual();
  const load = createBatcher(fn, { delay: 1 });
  const [leaving, staying] = [new AbortController(), watchedController()];
  const calls = [load(1, leaving.signal), load(2, staying.signal)].map(outcome);
  await advance(time, 1);
  leaving.abort("left");
  fn.runs[0].resolve([new Error("unheard"), "two"]);
  assertEquals(await Promise.all(calls), [{ error: "left" }, { value: "two" }]);
  assertEquals(staying.listeners, 0);
});

Deno.test("a batch runs with its first caller's this", async () => {
  const load = createBatcher(function (items) {
    return items.map(() => this);
  });
  assertEquals(await Promise.all([load.call("first", 1), load.call("second", 2)]), ["first", "first"]);
});

for (const [shape, collect] of [["an array", first], ["a Map", (values) => new Map(values.entries())]]) {
  Deno.test(`a promise in ${shape} of results may reject after its caller has left`, async () => {
    using time = fakeTime();
    const fn = manual();
    const load = createBatcher(fn, { delay: 1 });
    const controller = new AbortController();
    const calls = [load(0, controller.signal), load(1)].map(outcome);
    await advance(time, 1);
    controller.abort("left");
    // The runtime fails the test if this goes unhandled.
    fn.runs[0].resolve(collect([after(1).then(throwing("no row")), after(1, "two")]));
    await advance(time, 1);
    assertEquals(await Promise.all(calls), [{ error: "left" }, { value: "two" }]);
  });
}
