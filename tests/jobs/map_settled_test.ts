import { AsyncLocalStorage } from "node:async_hooks";
import { assertEquals, assertRejects, assertStrictEquals, assertThrows } from "@std/assert";
import { guard, mapSettled } from "@aid/async";
import { after, first, hang, manual, spy, throwing, track } from "../support/calls.ts";
import { advance, fakeTime, flush } from "../support/time.ts";
import { collect, consume, DONE, fulfilled, manualSource, numbers, rejected } from "./support.ts";

Deno.test("mapSettled checks its arguments at the call", () => {
  const withOptions = (options) => () => mapSettled([], first, options);
  const rule = "mapSettled: concurrency must be a whole number of 1 or more";
  for (const concurrency of [0, -1, 1.5, NaN, Infinity]) assertThrows(withOptions({ concurrency }), RangeError, rule);
  for (const concurrency of [undefined, null, "2"]) assertThrows(withOptions({ concurrency }), TypeError, rule);
  assertThrows(withOptions(undefined), TypeError, "mapSettled: options must be an object");
  assertThrows(withOptions({ concurrency: 1, ordered: 1 }), TypeError, "mapSettled: ordered must be true or false");
  assertThrows(withOptions({ concurrency: 1, limit: 1 }), TypeError, "mapSettled: limit is not an option here");
  for (const name of ["signal", "stopSignal"]) {
    for (const value of [null, new AbortController()]) {
      assertThrows(withOptions({ concurrency: 1, [name]: value }), TypeError, `${name} must be an AbortSignal`);
    }
  }
  for (const source of [undefined, null, 1, {}, Promise.resolve([]), function* () {}]) {
    assertThrows(() => mapSettled(source, first, { concurrency: 1 }), TypeError, "mapSettled: source must be an");
  }
  assertThrows(() => mapSettled([], null, { concurrency: 1 }), TypeError, "mapSettled: fn must be a function");
});

Deno.test("each item gets a result, whether fn returns, throws, or gives a promise or a thenable", async () => {
  const ways = {
    value: () => 1,
    throw: throwing(undefined),
    promise: () => Promise.resolve(3),
    rejection: () => Promise.reject("four"),
    thenable: () => ({ then: (resolve) => resolve(5) }),
  };
  assertEquals(await collect(mapSettled(Object.keys(ways), (way) => ways[way](), { concurrency: 2, ordered: true })), [
    fulfilled("value", 0, 1),
    rejected("throw", 1, undefined),
    fulfilled("promise", 2, 3),
    rejected("rejection", 3, "four"),
    fulfilled("thenable", 4, 5),
  ]);
});

Deno.test("fn gets the item and a plain { signal } of its own, and no this", async () => {
  const fn = spy(function () {
    return this;
  });
  assertEquals(await collect(mapSettled("ab", fn, { concurrency: 2 })), [fulfilled("a", 0), fulfilled("b", 1)]);
  const signals = fn.calls.map(([, init]) => ({ ...init }).signal);
  assertEquals(fn.calls, [["a", { signal: signals[0] }], ["b", { signal: signals[1] }]]);
  assertEquals(new Set(signals).size, 2);
});

Deno.test("a job is its own iterator, and is read once", async () => {
  const job = mapSettled([1], first, { concurrency: 1 });
  assertStrictEquals(job[Symbol.asyncIterator](), job);
  assertEquals(await collect(job), [fulfilled(1, 0, 1)]);
  assertEquals(await collect(job), []);
  assertEquals(await collect(mapSettled([], first, { concurrency: 1 })), []);
});

Deno.test("the source is not even opened before the first next()", async () => {
  using time = fakeTime();
  const open = spy(() => numbers());
  const fn = manual();
  const job = mapSettled({ [Symbol.iterator]: open }, fn, { concurrency: 3 });
  await flush(time);
  assertEquals(open.calls.length, 0);
  job.next();
  assertEquals({ opened: open.calls.length, started: fn.runs.length }, { opened: 1, started: 3 });
});

Deno.test("results come as they finish, or with ordered as the source had them", async () => {
  using time = fakeTime();
  const unordered = consume(mapSettled([30, 10, 20], after, { concurrency: 3 }));
  const ordered = consume(mapSettled([30, 10, 20], after, { concurrency: 3, ordered: true }));
  await advance(time, 30);
  assertEquals(unordered.items(), [10, 20, 30]);
  assertEquals(unordered.results.map(({ index }) => index), [1, 2, 0]);
  assertEquals(ordered.items(), [30, 10, 20]);
});

for (const ordered of [false, true]) {
  Deno.test(`work fills the room while the consumer is busy, and no more, with ordered: ${ordered}`, async () => {
    using time = fakeTime();
    const source = numbers();
    const job = mapSettled(source, first, { concurrency: 3, ordered });
    for (let taken = 1; taken <= 5; taken++) {
      await job.next();
      await flush(time);
      assertEquals(source.pulled, taken + 3);
    }
  });
}

Deno.test("a slow item holds back the rest only when results are ordered", async () => {
  using time = fakeTime();
  const slowFirst = (n) => n === 0 ? hang() : n;
  const [ordered, unordered] = [numbers(100), numbers(100)];
  consume(mapSettled(ordered, slowFirst, { concurrency: 3, ordered: true }));
  consume(mapSettled(unordered, slowFirst, { concurrency: 3 }));
  await flush(time);
  assertEquals({ ordered: ordered.pulled, unordered: unordered.pulled }, { ordered: 3, unordered: 100 });
});

Deno.test("results are yielded while the source hangs, and it is asked for one item at a time", async () => {
  using time = fakeTime();
  const source = manualSource();
  const loop = consume(mapSettled(source, first, { concurrency: 5 }));
  await flush(time);
  assertEquals(source.pulls.length, 1);
  source.pulls[0].give("a");
  await flush(time);
  assertEquals(loop.items(), ["a"]);
  assertEquals(source.pulls.length, 2);
  source.pulls[1].end();
  await flush(time);
  assertEquals(loop.end, { value: "finished" });
  assertEquals(source.return.calls, [], "a source that has ended is not closed");
});

Deno.test("overlapping calls of next() are answered in order, and take no more room", async () => {
  using time = fakeTime();
  const fn = manual();
  const job = mapSettled("abc", fn, { concurrency: 2 });
  const steps = Array.from({ length: 5 }, () => track(job.next()));
  assertEquals(fn.runs.length, 2);
  for (const index of [1, 2, 0]) {
    fn.runs[index].resolve();
    await flush(time);
  }
  const results = [fulfilled("b", 1), fulfilled("c", 2), fulfilled("a", 0)];
  assertEquals(steps.map(({ value }) => value), [...results.map((value) => ({ done: false, value })), DONE, DONE]);
});

Deno.test("a source that is both sync and async is read as async", async () => {
  const source = Object.assign(["sync"], {
    async *[Symbol.asyncIterator]() {
      yield "async";
    },
  });
  assertEquals(await collect(mapSettled(source, first, { concurrency: 1 })), [fulfilled("async", 0, "async")]);
});

Deno.test("the promises of a sync source are awaited in turn", async () => {
  using time = fakeTime();
  const loop = consume(mapSettled([after(20, "a"), "b", after(10, "c")], first, { concurrency: 3 }));
  await advance(time, 20);
  assertEquals(loop.results, [fulfilled("a", 0, "a"), fulfilled("b", 1, "b"), fulfilled("c", 2, "c")]);
});

Deno.test("a rejected promise from a sync source is the source's error, and closes it", async () => {
  const log = [];
  function* source() {
    try {
      yield "a";
      yield Promise.reject(new Error("unreadable"));
      log.push("read on");
    } finally {
      log.push("closed");
    }
  }
  const job = mapSettled(source(), first, { concurrency: 3 });
  assertEquals((await job.next()).value.item, "a");
  await assertRejects(() => job.next(), Error, "unreadable");
  assertEquals(log, ["closed"]);
});

const BROKEN_SOURCES = {
  sync: function* () {
    yield* [20, 10];
    throw undefined;
  },
  async: async function* () {
    yield* [20, 10];
    throw undefined;
  },
};

for (const [kind, source] of Object.entries(BROKEN_SOURCES)) {
  Deno.test(`the error of a source that is ${kind} comes after the running items, and once`, async () => {
    using time = fakeTime();
    const iterator = Object.assign(source(), { return: spy() });
    const job = mapSettled(iterator, after, { concurrency: 5 });
    const loop = consume(job);
    await advance(time, 20);
    assertEquals(loop.items(), [10, 20]);
    assertEquals(loop.end, { error: undefined });
    assertEquals(await job.next(), DONE);
    assertEquals(iterator.return.calls, []);
  });
}

Deno.test("a source that cannot be opened, or breaks the protocol, makes the loop throw", async () => {
  for (const method of [Symbol.iterator, Symbol.asyncIterator]) {
    const run = (open) => () => collect(mapSettled({ [method]: open }, first, { concurrency: 2 }));
    await assertRejects(run(throwing(new Error("locked"))), Error, "locked");
    await assertRejects(run(() => ({ next: throwing(new Error("broken")) })), Error, "broken");
    await assertRejects(run(() => ({ next: () => 5 })), TypeError, "the source's next() must be an object");
  }
});

Deno.test("a large room and a long source do not overflow the stack", async () => {
  assertEquals((await collect(mapSettled(numbers(30_000), first, { concurrency: 20_000 }))).length, 30_000);
});

Deno.test("a guarded fn drops its queued calls when the loop is left", async () => {
  using time = fakeTime();
  const fn = manual();
  const job = mapSettled(numbers(), guard(fn, { limit: { concurrency: 1 }, timeout: 99 }), { concurrency: 3 });
  job.next();
  await job.return();
  await advance(time, 99);
  assertEquals(fn.runs.map(({ signal }) => signal.reason.name), ["AbortError"]);
});

Deno.test("fn runs in the AsyncLocalStorage context of the loop, whoever wakes the job", async () => {
  using time = fakeTime();
  const storage = new AsyncLocalStorage();
  const source = manualSource();
  const work = manual();
  const seen = [];
  const fn = () => seen.push(storage.getStore()) && work();
  const job = storage.run("maker", () => mapSettled(source, fn, { concurrency: 1 }));
  storage.run("loop", () => consume(job));
  for (const index of [0, 1, 2]) {
    storage.run("source", () => source.pulls[index].give(index));
    await flush(time);
    storage.run("work", () => work.runs[index].resolve());
    await flush(time);
  }
  assertEquals(seen, ["loop", "loop", "loop"]);
});
