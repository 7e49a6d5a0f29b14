import { assertEquals, assertFalse, assertRejects } from "@std/assert";
import { BreakerOpenError, createRetryer, QueueFullError, TimeoutError } from "@aid/async";
import { advance, fakeTime, flush, hasTimer } from "../support/time.ts";
import {
  after,
  counter,
  manual,
  outcome,
  outcomeWithin,
  recorder,
  spy,
  throwing,
  track,
  watchedController,
} from "../support/calls.ts";

/** Rejects with the number of the attempt, from 1. */
function failing() {
  const fn = spy(() => Promise.reject(fn.calls.length));
  return fn;
}

Deno.test("a retryer tries once more by default, and rejects with the last error", async () => {
  using time = fakeTime();
  const fn = failing();
  assertEquals(await outcomeWithin(time, 5, createRetryer(fn)("x", 2)), { error: 2, at: 0 });
  assertEquals(fn.calls, [["x", 2], ["x", 2]]);
});

Deno.test("a retryer stops at the first success", async () => {
  using time = fakeTime();
  const fn = spy(() => fn.calls.length < 3 ? Promise.reject("busy") : "sent");
  assertEquals(await outcomeWithin(time, 5, createRetryer(fn, { maxRetries: Infinity })()), { value: "sent", at: 0 });
  assertEquals(fn.calls.length, 3);
});

for (const maxRetries of [0, 3]) {
  Deno.test(`maxRetries of ${maxRetries} counts per call, however calls interleave`, async () => {
    using time = fakeTime();
    const fn = spy((id) => id === "fine" ? id : after(id).then(throwing(id)));
    const send = createRetryer(fn, { maxRetries });
    for (const id of [1, 2, 3, 4]) track(send(id));
    for (let ms = 0; ms < 20; ms++) await send("fine").then(() => advance(time, 1));
    const attempts = [1, 2, 3, 4].map((id) => fn.calls.filter(([arg]) => arg === id).length);
    assertEquals(attempts, Array(4).fill(maxRetries + 1));
  });
}

Deno.test("the last of retryDelays repeats, and an empty list is no delay", async () => {
  using time = fakeTime();
  const [listed, empty] = [failing(), failing()];
  track(createRetryer(listed, { maxRetries: 5, retryDelays: [1000, 2000, 5000] })());
  track(createRetryer(empty, { retryDelays: [] })());
  await advance(time, 60_000);
  assertEquals(listed.times, [0, 1000, 3000, 8000, 13_000, 18_000]);
  assertEquals(empty.times, [0, 0]);
});

Deno.test("a retryDelays function gets the retry's number and the error, and each retry is reported", async () => {
  using time = fakeTime();
  const retryDelays = spy((retry) => retry * 10);
  const onEvent = recorder();
  const send = createRetryer(throwing("busy"), { maxRetries: 2, retryDelays, onEvent });
  assertEquals(await outcomeWithin(time, 99, send()), { error: "busy", at: 30 });
  assertEquals(retryDelays.calls, [[1, "busy"], [2, "busy"]]);
  const event = { type: "retry", guard: "retryer", error: "busy" };
  assertEquals(onEvent.events, [{ ...event, retry: 1, delay: 10 }, { ...event, retry: 2, delay: 20 }]);
});

Deno.test("a retryDelays function that gives no delay rejects the call", async () => {
  await assertRejects(
    createRetryer(failing(), { retryDelays: () => -1 }),
    RangeError,
    "The result of retryDelays must",
  );
});

Deno.test("a zero delay yields to the event loop", async () => {
  using time = fakeTime();
  const fn = failing();
  track(createRetryer(fn)());
  await flush(time);
  assertEquals(fn.calls.length, 1);
});

for (const [answer, attempts] of [[false, 1], [true, 2], [undefined, 2], [0, 2], [null, 2]]) {
  Deno.test(`${answer} from canRetry leads to ${attempts} attempts`, async () => {
    using time = fakeTime();
    const send = createRetryer(failing(), { canRetry: () => Promise.resolve(answer) });
    assertEquals((await outcomeWithin(time, 5, send())).error, attempts);
  });
}

Deno.test("canRetry is awaited before the delay, so it can log in again, and only while retries remain", async () => {
  using time = fakeTime();
  let status = 401;
  const fn = spy(() => Promise.reject(status));
  const canRetry = spy(() => after(50).then(() => status = 500));
  const send = createRetryer(fn, { canRetry, retryDelays: [7] });
  assertEquals(await outcomeWithin(time, 200, send()), { error: 500, at: 57 });
  assertEquals(canRetry.calls, [[401]]);
});

Deno.test("what canRetry throws rejects the call", async () => {
  assertEquals(await outcome(createRetryer(failing(), { canRetry: throwing("no login") })()), { error: "no login" });
});

for (
  const [kind, error, attempts] of [
    ["a BreakerOpenError", new BreakerOpenError(5), 1],
    ["a QueueFullError", new QueueFullError(), 1],
    ["a TimeoutError", new TimeoutError(), 2],
    ["a backend's error with the code BREAKER_OPEN", { code: "BREAKER_OPEN" }, 2],
    ["a backend's error with the code QUEUE_FULL", { code: "QUEUE_FULL" }, 2],
  ]
) {
  Deno.test(`${kind} gets ${attempts} attempts, unless canRetry decides`, async () => {
    using time = fakeTime();
    const [plain, asked] = [spy(throwing(error)), spy(throwing(error))];
    track(createRetryer(plain)());
    track(createRetryer(asked, { canRetry: () => true })());
    await advance(time, 5);
    assertEquals(plain.calls.length, attempts);
    assertEquals(asked.calls.length, 2);
  });
}

Deno.test("bad results are retried without asking canRetry, and the last one is returned", async () => {
  using time = fakeTime();
  const options = { maxRetries: 3, canRetry: () => false };
  const never = createRetryer(counter(), { ...options, isBadResult: () => true });
  const soon = createRetryer(counter(), { ...options, isBadResult: (value) => value < 3 });
  assertEquals((await outcomeWithin(time, 5, Promise.all([never(), soon()]))).value, [4, 3]);
});

Deno.test("errors and bad results share one count, and the last outcome stands", async () => {
  using time = fakeTime();
  const run = (steps) =>
    outcomeWithin(time, 5, createRetryer(() => steps.shift()(), { maxRetries: 2, isBadResult: () => true })());
  assertEquals((await run([() => 1, throwing(2), () => 3])).value, 3);
  assertEquals((await run([throwing(1), () => 2, throwing(3)])).error, 3);
});

Deno.test("a budget starts at its reserve, which caps it, and each call adds its ratio", async () => {
  using time = fakeTime();
  const fn = spy((fails) => fails ? Promise.reject("down") : "fine");
  const onEvent = recorder();
  const send = createRetryer(fn, { maxRetries: 9, budget: { ratio: 0.1, reserve: 2 }, onEvent });
  const retriesAfter = async (successes) => {
    while (successes--) await send(false);
    fn.calls.length = 0;
    await outcomeWithin(time, 1, send(true));
    return fn.calls.length - 1;
  };
  assertEquals([await retriesAfter(0), await retriesAfter(8), await retriesAfter(0)], [2, 0, 1]);
  assertEquals(await retriesAfter(500), 2);
  assertEquals(onEvent.events.at(-1), { type: "refused", guard: "retryer", error: "down" });
});

Deno.test("an abort cuts a backoff short", async () => {
  using time = fakeTime();
  const controller = watchedController();
  const call = outcome(createRetryer(failing(), { retryDelays: [60_000] })(controller.signal));
  await advance(time, 1);
  controller.abort("left");
  assertEquals(await call, { error: "left" });
  assertFalse(hasTimer(time));
  assertEquals(controller.listeners, 0);
});

Deno.test("an abort while canRetry thinks spends nothing and reports no retry", async () => {
  using time = fakeTime();
  const controller = new AbortController();
  const onEvent = recorder();
  const fn = failing();
  track(createRetryer(fn, { canRetry: () => controller.abort(), onEvent })(controller.signal));
  await advance(time, 5);
  assertEquals(fn.calls.length, 1);
  assertEquals(onEvent.events, []);
});

Deno.test("an aborted call is not put to canRetry or isBadResult", async () => {
  using time = fakeTime();
  const [fn, asked, controller] = [manual(), spy(), new AbortController()];
  const send = createRetryer(fn, { canRetry: asked, isBadResult: asked });
  [send(controller.signal), send(controller.signal)].forEach(track);
  controller.abort();
  fn.runs[0].reject("aborted");
  fn.runs[1].resolve("late");
  await advance(time, 5);
  assertEquals(asked.calls, []);
  assertEquals(fn.runs.length, 2);
});

Deno.test("a retry that the budget denies leaves the call's own error", async () => {
  assertEquals(await outcome(createRetryer(failing(), { budget: { ratio: 0, reserve: 0 } })()), { error: 1 });
});
