import { assertEquals, assertFalse, assertStrictEquals } from "@std/assert";
import {
  createDeduper,
  createHedger,
  createLimiter,
  createRetryer,
  createTimekeeper,
  guard,
  QueueFullError,
} from "@aid/async";
import { advance, fakeTime, flush, hasTimer } from "../support/time.ts";
import { after, manual, outcome, recorder, spy, track } from "../support/calls.ts";

function setUp(options?) {
  const fn = manual();
  const onEvent = recorder();
  const read = createHedger(fn, { delay: 10, signalAt: 0, onEvent, ...options });
  return { runs: fn.runs, read, onEvent };
}

for (const [maxHedges, times] of [[undefined, [0, 10]], [0, [0]], [3, [0, 10, 20, 30]]]) {
  Deno.test(`maxHedges of ${maxHedges} starts attempts at ${times}`, async () => {
    using time = fakeTime();
    const { runs, read, onEvent } = setUp({ maxHedges });
    read();
    await advance(time, 99);
    assertEquals(runs.map(({ at }) => at), times);
    assertEquals(onEvent.events, times.slice(1).map((at) => ({ type: "hedge", guard: "hedger", hedge: at / 10 })));
  });
}

for (const winner of [0, 1, 2]) {
  Deno.test(`attempt ${winner} wins at once, and only the others are aborted`, async () => {
    using time = fakeTime();
    const { runs, read } = setUp({ maxHedges: 5 });
    const call = read();
    await advance(time, 20);
    runs[winner].resolve("won");
    assertEquals(await call, "won");
    assertFalse(hasTimer(time));
    runs[(winner + 1) % 3].resolve("late");
    runs[(winner + 2) % 3].reject("aborted");
    await flush(time);
    assertEquals(runs.map(({ signal }) => signal.aborted), [0, 1, 2].map((n) => n !== winner));
  });
}

Deno.test("a lone attempt's failure rejects the call: a hedger is no retryer", async () => {
  using time = fakeTime();
  const { runs, read } = setUp();
  const call = outcome(read());
  runs[0].reject("down");
  assertEquals(await call, { error: "down" });
  assertFalse(hasTimer(time));
});

for (const [settle, expected] of [["resolve", { value: "last" }], ["reject", { error: "last" }]]) {
  Deno.test(`after a failure no hedge starts, and the call waits for the last attempt to ${settle}`, async () => {
    using time = fakeTime();
    const { runs, read } = setUp({ maxHedges: 5 });
    const call = outcome(read());
    await advance(time, 10);
    runs[1].reject("first");
    await advance(time, 99);
    runs[0][settle]("last");
    assertEquals(await call, expected);
    assertEquals(runs.length, 2);
  });
}

const [refusal, laterRefusal] = [new QueueFullError(), new QueueFullError()];

for (
  const [rule, errors, expected] of [
    ["a refusal does not replace a real error", ["down", refusal], "down"],
    ["a real error replaces a refusal", [refusal, "down"], "down"],
    ["of two refusals the last is given", [refusal, laterRefusal], laterRefusal],
  ]
) {
  Deno.test(`when every attempt fails, ${rule}`, async () => {
    using time = fakeTime();
    const { runs, read } = setUp();
    const call = outcome(read());
    await advance(time, 10);
    for (const [index, error] of errors.entries()) runs[index].reject(error);
    assertStrictEquals((await call).error, expected);
  });
}

Deno.test("a hedge that is due does not start once the call has won", async () => {
  using time = fakeTime();
  const { runs, read } = setUp();
  const call = read();
  runs[0].resolve("won");
  time.tick(10);
  await flush(time);
  assertEquals(await call, "won");
  assertEquals(runs.length, 1);
});

Deno.test("the caller's abort reaches every attempt", async () => {
  using time = fakeTime();
  const { runs, read } = setUp({ maxHedges: 5 });
  const controller = new AbortController();
  track(read({ signal: controller.signal }));
  await advance(time, 10);
  controller.abort("left");
  assertEquals(runs.map(({ signal }) => signal.reason), ["left", "left"]);
  assertFalse(hasTimer(time));
});

Deno.test("a hedger with no hedges to make still answers", async () => {
  assertEquals(await createHedger(() => "alone", { delay: 1, maxHedges: 0 })(), "alone");
});

const hedge = { delay: 10, maxHedges: 2, signalAt: 0 };
const limit = { concurrency: 1 };
const rateLimit = { limit: 2, interval: 1_000, maxQueue: 2 };

const QUEUEING = {
  "a stack's limit": (fn) => guard(fn, { hedge, limit }),
  "a stack's admission": (fn) => guard(fn, { hedge, breaker: {}, limit, rateLimit, timeout: 500 }),
  "a nested limiter": (fn) => createHedger(createLimiter(fn, limit), hedge),
  "a limiter behind a deduper": (fn) =>
    createHedger(createDeduper(createLimiter(fn, limit), { keyFn: () => ({}) }), hedge),
  "a limiter further in": (fn) =>
    createHedger(createTimekeeper(createRetryer(createLimiter(fn, limit)), { timeout: 500 }), hedge),
};

for (const [name, wrap] of Object.entries(QUEUEING)) {
  Deno.test(`hedges that wait in ${name} do not start once an attempt has won, and spend nothing`, async () => {
    using time = fakeTime();
    const fn = spy(() => after(25, "value"));
    const read = wrap(fn);
    const calls = [track(read())];
    await advance(time, 25);
    calls.push(track(read()));
    await advance(time, 25);
    assertEquals(calls, Array(2).fill({ value: "value" }));
    assertEquals(fn.times, [0, 25]);
  });
}

Deno.test("a hedge that waits starts when the attempt before it fails", async () => {
  using time = fakeTime();
  const fn = manual();
  const call = track(guard(fn, { hedge, limit })());
  await advance(time, 15);
  fn.runs[0].reject("down");
  await flush(time);
  fn.runs[1].resolve("value");
  await flush(time);
  assertEquals(call, { value: "value" });
});

Deno.test("the first attempt's own retry does not start once a hedge has won", async () => {
  using time = fakeTime();
  const steps = [() => after(15).then(() => Promise.reject("down")), () => after(15, "value")];
  const fn = spy(() => steps.shift()());
  const call = track(createHedger(createRetryer(createLimiter(fn, limit)), { delay: 10, signalAt: 0 })());
  await advance(time, 50);
  assertEquals(call, { value: "value" });
  assertEquals(fn.times, [0, 15]);
});

Deno.test("a first attempt that its hedge has passed in the queue does not start once that has won", async () => {
  using time = fakeTime();
  const fn = spy(() => after(15, "value"));
  let arrivals = 0;
  const limited = createLimiter(fn, { concurrency: 1, priorityFn: () => arrivals++ });
  limited();
  const call = track(createHedger(limited, { delay: 10, signalAt: 0 })());
  await advance(time, 50);
  assertEquals(call, { value: "value" });
  assertEquals(fn.times, [0, 15]);
});
