import { EventEmitter, on } from "node:events";
import { assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { mapSettled, sleep } from "@aid/async";
import { after, first, hang, manual, spy, throwing, track, watchedController } from "../support/calls.ts";
import { advance, fakeTime, flush } from "../support/time.ts";
import { collect, consume, DONE, manualSource, numbers } from "./support.ts";

/** A signal as older polyfills make them, with no `reason`. */
function polyfilledController() {
  const signal = Object.assign(new EventTarget(), { aborted: false });
  return { signal, abort: () => (signal.aborted = true) && signal.dispatchEvent(new Event("abort")) };
}

Deno.test("a signal that has already aborted closes the source and starts nothing", async () => {
  const source = numbers();
  const job = mapSettled(source, first, { concurrency: 2, signal: AbortSignal.abort(new Error("late")) });
  await assertRejects(() => job.next(), Error, "late");
  assertEquals(await job.next(), DONE);
  assertEquals({ pulled: source.pulled, closed: source.closed }, { pulled: 0, closed: 1 });
});

Deno.test("signal throws at once, although the work, the source and its closing all hang", async () => {
  using time = fakeTime();
  const controller = new AbortController();
  const [source, fn] = [manualSource(hang), manual()];
  const loop = consume(mapSettled(source, fn, { concurrency: 2, signal: controller.signal }));
  source.pulls[0].give("a");
  await flush(time);
  controller.abort("enough");
  assertEquals(fn.runs[0].signal.reason, "enough");
  await flush(time);
  assertEquals(loop.end, { error: "enough" });

  source.pulls[1].give("b");
  fn.runs[0].reject("late");
  await flush(time);
  assertEquals({ started: fn.runs.length, closed: source.return.calls.length }, { started: 1, closed: 1 });
});

Deno.test("an abort while the consumer is busy acts at once, and the next next() throws", async () => {
  using time = fakeTime();
  const controller = new AbortController();
  const [source, fn] = [numbers(), manual()];
  const job = mapSettled(source, fn, { concurrency: 2, signal: controller.signal });
  job.next();
  fn.runs[0].resolve();
  fn.runs[1].resolve();
  await flush(time);
  controller.abort(new Error("enough"));
  await flush(time);
  assertEquals(fn.runs.map(({ signal }) => signal.aborted), [false, false, true]);
  assertEquals(source.closed, 1);
  await assertRejects(() => job.next(), Error, "enough");
  assertEquals(await job.next(), DONE);
});

Deno.test("an abort while the last result is handled still throws, unless the loop is left", async () => {
  async function run(leaves) {
    const controller = new AbortController();
    for await (const _ of mapSettled([1], first, { concurrency: 2, signal: controller.signal })) {
      controller.abort(new Error("enough"));
      if (leaves) break;
    }
  }
  await assertRejects(() => run(false), Error, "enough");
  await run(true);
});

Deno.test("fn may abort its own job", async () => {
  const controller = new AbortController();
  const fn = spy(() => controller.abort(new Error("enough")));
  const job = mapSettled(numbers(), fn, { concurrency: 3, signal: controller.signal });
  await assertRejects(() => job.next(), Error, "enough");
  assertEquals(fn.calls.map(([, { signal }]) => signal.aborted), [true]);
});

for (const [option, started] of [["signal", ["a"]], ["stopSignal", ["a", "b"]]]) {
  Deno.test(`a generator that fires ${option} itself is still closed`, async () => {
    using time = fakeTime();
    const controller = new AbortController();
    const [fn, onClose] = [spy(), spy()];
    function* source() {
      try {
        yield "a";
        controller.abort();
        yield* "bc";
      } finally {
        onClose();
      }
    }
    consume(mapSettled(source(), fn, { concurrency: 5, [option]: controller.signal }));
    await flush(time);
    assertEquals(fn.calls.map(([item]) => item), started);
    assertEquals(onClose.calls.length, 1);
  });
}

Deno.test("the signals may come from a polyfill that gives no reason", async () => {
  using time = fakeTime();
  const [abort, stop] = [polyfilledController(), polyfilledController()];
  const fn = manual();
  const aborted = consume(mapSettled(numbers(), fn, { concurrency: 1, signal: abort.signal }));
  const stopped = consume(mapSettled(numbers(), first, { concurrency: 2, stopSignal: stop.signal }));
  abort.abort();
  stop.abort();
  await flush(time);
  assertEquals(aborted.end.error.name, "AbortError");
  assertStrictEquals(fn.runs[0].signal.reason, aborted.end.error);
  assertEquals(stopped.items(), [0, 1]);
});

Deno.test("a stopSignal that has already aborted closes the source and yields nothing", async () => {
  const source = numbers();
  assertEquals(await collect(mapSettled(source, first, { concurrency: 2, stopSignal: AbortSignal.abort() })), []);
  assertEquals({ pulled: source.pulled, closed: source.closed }, { pulled: 0, closed: 1 });
});

Deno.test("stopSignal lets the pulled items finish, and closes the source after the last is handled", async () => {
  const stop = new AbortController();
  const source = numbers();
  const fn = spy((n) => sleep(1).then(() => n));
  const handled = [];
  for await (const { value } of mapSettled(source, fn, { concurrency: 3, ordered: true, stopSignal: stop.signal })) {
    stop.abort();
    await sleep(1);
    assertEquals(source.closed, 0);
    handled.push(value);
  }
  assertEquals(handled, [0, 1, 2, 3]);
  assertEquals({ pulled: source.pulled, closed: source.closed }, { pulled: 4, closed: 1 });
  assertEquals(fn.calls.filter(([, { signal }]) => signal.aborted), []);
});

Deno.test("an item whose pull was in flight at the stop is run and yielded", async () => {
  using time = fakeTime();
  const stop = new AbortController();
  async function* source() {
    while (true) yield await after(10, Date.now());
  }
  const loop = consume(mapSettled(source(), first, { concurrency: 3, stopSignal: stop.signal }));
  await advance(time, 15);
  stop.abort();
  await advance(time, 5);
  assertEquals(loop.items(), [0, 10]);
  assertEquals(loop.end, { value: "finished" });
});

Deno.test("a stop ends a job on an idle source that answers its pull when it is closed", async () => {
  const stop = new AbortController();
  const emitter = new EventEmitter();
  const results = collect(mapSettled(on(emitter, "job"), first, { concurrency: 2, stopSignal: stop.signal }));
  emitter.emit("job", "a");
  await sleep(1);
  stop.abort();
  assertEquals((await results).map(({ item }) => item), [["a"]]);
  assertEquals(emitter.listenerCount("job"), 0);
});

Deno.test("a source that was given the stopSignal may throw its reason, but no other error", async () => {
  using time = fakeTime();
  const reason = new Error("stop");
  const other = new Error("broken");
  const ends = [];
  for (const error of [reason, new Error("aborted", { cause: reason }), other]) {
    const [stop, source] = [new AbortController(), manualSource()];
    ends.push(consume(mapSettled(source, first, { concurrency: 1, stopSignal: stop.signal })).end);
    stop.abort(reason);
    source.pulls[0].fail(error);
  }
  await flush(time);
  assertEquals(ends, [{ value: "finished" }, { value: "finished" }, { error: other }]);
});

Deno.test("a stop waits for a pull that hangs, until signal ends the wait", async () => {
  using time = fakeTime();
  const [abort, stop, source] = [new AbortController(), new AbortController(), manualSource()];
  const loop = consume(mapSettled(source, first, { concurrency: 1, signal: abort.signal, stopSignal: stop.signal }));
  stop.abort();
  await flush(time);
  assertEquals(loop.end, {});
  abort.abort("too slow");
  await flush(time);
  assertEquals(loop.end, { error: "too slow" });
  assertEquals(source.return.calls.length, 1);
});

for (const ordered of [false, true]) {
  Deno.test(`a break aborts only the work that is running, with ordered: ${ordered}`, async () => {
    const source = numbers();
    const fn = spy((n) => n % 2 === 0 ? n : hang());
    for await (const _ of mapSettled(source, fn, { concurrency: 3, ordered })) break;
    assertEquals(fn.calls.map(([, { signal }]) => signal.reason?.name), [
      undefined,
      "AbortError",
      undefined,
      "AbortError",
    ]);
    assertEquals(source.closed, 1);
  });
}

Deno.test("a break waits for the source to close, unless signal aborts", async () => {
  using time = fakeTime();
  const ends = [];
  const controller = new AbortController();
  for (const signal of [undefined, controller.signal]) {
    const source = Object.assign(numbers(), { return: () => after(10, DONE) });
    const job = mapSettled(source, hang, { concurrency: 1, signal });
    job.next();
    ends.push(track(job.return("left")));
  }
  await advance(time, 9);
  controller.abort("enough");
  await flush(time);
  assertEquals(ends, [{}, { error: "enough" }]);
  await advance(time, 1);
  assertEquals(ends[0], { value: { done: true, value: "left" } });
});

Deno.test("a generator that needs no I/O has closed by the end of a break, though a pull was in flight", async () => {
  const onClose = spy();
  async function* source() {
    try {
      while (true) {
        yield* (async function* () {
          yield "a";
        })();
      }
    } finally {
      onClose();
    }
  }
  for await (const _ of mapSettled(source(), first, { concurrency: 8 })) break;
  assertEquals(onClose.calls.length, 1);
});

Deno.test("return() ends a pending next(), and does not wait behind a pull that hangs", async () => {
  const fn = manual();
  async function* source() {
    yield "a";
    await hang();
  }
  const job = mapSettled(source(), fn, { concurrency: 2 });
  const pending = [job.next(), job.next()];
  await sleep(1);
  assertEquals(await job.return(), DONE);
  assertEquals(await Promise.all(pending), [DONE, DONE]);
  assertEquals(fn.runs[0].signal.aborted, true);
});

Deno.test("return() before the first next() closes the source, once", async () => {
  const source = numbers();
  const job = mapSettled(source, first, { concurrency: 1 });
  assertEquals(await Promise.all([job.return(), job.return(), job.next()]), [DONE, DONE, DONE]);
  assertEquals({ pulled: source.pulled, closed: source.closed }, { pulled: 0, closed: 1 });
});

Deno.test("an error from closing is thrown after a break or a stop, and loses to any other error", async () => {
  const start = (options?) => {
    const source = Object.assign(numbers(), { return: throwing(new Error("cannot close")) });
    return mapSettled(source, first, { concurrency: 1, ...options });
  };
  const leave = async (error?) => {
    for await (const _ of start()) {
      if (error) throw error;
      break;
    }
  };
  await assertRejects(() => leave(), Error, "cannot close");
  await assertRejects(() => collect(start({ stopSignal: AbortSignal.abort() })), Error, "cannot close");
  await assertRejects(() => leave(new Error("mine")), Error, "mine");
  await assertRejects(() => start().throw(new Error("thrown in")), Error, "thrown in");
  await assertRejects(() => collect(start({ signal: AbortSignal.abort(new Error("enough")) })), Error, "enough");
});

Deno.test("a break drops a source's error that the loop has not reached", async () => {
  function* source() {
    yield "a";
    throw new Error("broken");
  }
  const job = mapSettled(source(), first, { concurrency: 2 });
  for await (const _ of job) break;
  assertEquals(await job.next(), DONE);
});

const ENDINGS = {
  "the source's end": () => {},
  "a source's error": ({ source }) => source.next = throwing("broken"),
  signal: ({ abort }) => abort.abort(),
  stopSignal: ({ stop }) => stop.abort(),
  "return()": ({ job }) => job.return(),
  "throw()": ({ job }) => track(job.throw("thrown in")),
};

for (const [name, end] of Object.entries(ENDINGS)) {
  Deno.test(`each signal has one listener while a job runs, and none after ${name}`, async () => {
    using time = fakeTime();
    const [abort, stop, source] = [watchedController(), watchedController(), numbers(40)];
    const fn = (_, init) => sleep(10, init);
    const job = mapSettled(source, fn, { concurrency: 20, signal: abort.signal, stopSignal: stop.signal });
    const listeners = () => ({ signal: abort.listeners, stopSignal: stop.listeners });
    assertEquals(listeners(), { signal: 0, stopSignal: 0 });
    consume(job);
    assertEquals(listeners(), { signal: 1, stopSignal: 1 });
    end({ abort, stop, source, job });
    await advance(time, 20);
    assertEquals(listeners(), { signal: 0, stopSignal: 0 });
  });
}
