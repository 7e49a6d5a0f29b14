/** A guard outlives a test, and the test's fake clock takes its timers with it. */

import { assertEquals, assertFalse, assertInstanceOf } from "@std/assert";
import { createBatcher, createDeduper, createRateLimiter, guard, TimeoutError } from "@aid/async";
import { throttled } from "@aid/async/compat/async-await-utils/hof";
import { advance, fakeTime, flush, hasTimer, overlay } from "../support/time.ts";
import { first, hang, outcome, replace, spy, track } from "../support/calls.ts";
import { refusing, tooMany } from "../support/throttling.ts";

/** Runs `play` on a clock whose timers never fire. */
async function onLostClock(time, play) {
  using _set = overlay("setTimeout", () => 0);
  using _clear = overlay("clearTimeout", () => {});
  const result = play();
  await flush(time);
  return result;
}

const rateLimit = { limit: 1, interval: 10 };

const WAITS = {
  "rate limiter": () => createRateLimiter(first, rateLimit),
  stack: () => guard(first, { limit: { concurrency: 1 }, rateLimit }),
  batcher: () => createBatcher(first, { delay: 10 }),
  "throttled function": () => throttled(first, { batchSize: 1, delay: 10 }),
};

for (const [name, make] of Object.entries(WAITS)) {
  Deno.test(`a ${name} whose timer was dropped goes on with its next call`, async () => {
    using time = fakeTime();
    const call = make();
    const calls = await onLostClock(time, () => [track(call(1)), track(call(2))]);
    calls.push(track(call(3)));
    await advance(time, 30);
    assertEquals(calls, [{ value: 1 }, { value: 2 }, { value: 3 }]);
    assertFalse(hasTimer(time));
  });
}

for (const name of ["rate limiter", "stack"]) {
  Deno.test(`a ${name} whose dropped timer is overdue needs no other`, async () => {
    using time = fakeTime();
    const call = WAITS[name]();
    const [, left] = await onLostClock(time, () => [track(call(1)), track(call(2))]);
    await advance(time, 13);
    track(call(3));
    await flush(time);
    assertEquals(left, { value: 2 });
  });
}

for (const [name, options] of Object.entries({ pace: {}, breaker: { whenOpen: "wait", minCalls: 1 } })) {
  Deno.test(`a ${name} whose timer was dropped goes on with its next call`, async () => {
    using time = fakeTime();
    const call = guard(refusing(tooMany(1_000)), { [name]: options });
    await outcome(call());
    const calls = [await onLostClock(time, () => track(call(1))), track(call(2))];
    await advance(time, 60_000);
    assertEquals(calls, [{ value: 1 }, { value: 2 }]);
  });
}

Deno.test("calls that keep coming neither delay a batch nor bring it forward", async () => {
  using time = fakeTime();
  const load = createBatcher((items) => items.map(() => Date.now()), { delay: 10 });
  const calls = [];
  for (let call = 0; call < 6; call++) {
    calls.push(load(call));
    await advance(time, 3);
  }
  await advance(time, 10);
  assertEquals(await Promise.all(calls), [10, 10, 10, 10, 22, 22]);
});

Deno.test("a stack's queueTimeout holds behind a call whose timer was dropped", async () => {
  using time = fakeTime();
  const call = guard(hang, { limit: { concurrency: 1, queueTimeout: 10 }, rateLimit: { limit: 9, interval: 10 } });
  await onLostClock(time, () => [call(), track(call())]);
  const later = track(call());
  await advance(time, 10);
  assertInstanceOf(later.error, TimeoutError);
});

const fake = Object.assign(() => {}, { clock: {} });

Deno.test("a batch with no delay does not wait for a tick that a test has faked", async () => {
  using _process = replace(globalThis, "process", { versions: { node: "20" }, nextTick: fake });
  const load = createBatcher((items) => items.map(() => items.length));
  assertEquals(await Promise.all([load(1), Promise.resolve().then(first).then(load)]), [2, 2]);
});

Deno.test("nor for a timer that a test has faked, where there is nothing else", async () => {
  using _process = replace(globalThis, "process", undefined);
  using _channel = replace(globalThis, "MessageChannel", undefined);
  using _timers = replace(globalThis, "setTimeout", fake);
  assertEquals(await createBatcher(first)(1), 1);
});

/** Runs `play` on a clock like Jest's, which is then thrown away. */
function onJestClock(play) {
  using _set = overlay("setTimeout", Object.assign(() => 0, { clock: {} }));
  using _clear = overlay("clearTimeout", () => {});
  play();
}

Deno.test("a call that joins work from a fake clock that is gone gets it going, however many clocks ago", async () => {
  using time = fakeTime();
  const loadMany = spy(first);
  const load = createDeduper(createBatcher(loadMany, { delay: 10 }));
  onJestClock(() => load(1));
  onJestClock(() => load(1));
  const calls = [track(load(1)), track(load(1))];
  await advance(time, 10);
  assertEquals(calls, [{ value: 1 }, { value: 1 }]);
  assertEquals(loadMany.times, [10]);
  assertFalse(hasTimer(time));
});

Deno.test("a call that joins any other work leaves dropped timers alone", async () => {
  using time = fakeTime();
  const [leftover, controller] = [spy(first), new AbortController()];
  const load = createDeduper(hang);
  load();
  onJestClock(() => {
    track(createBatcher(leftover, { delay: 10 })(1, controller.signal));
  });
  load();
  onJestClock(load);
  await advance(time, 10);
  assertEquals(leftover.calls, []);
  assertFalse(hasTimer(time));
  controller.abort();
});

Deno.test("a timer that was started through a spy fires once and on time, after the spy has gone", async () => {
  using time = fakeTime();
  const loadMany = spy(first);
  const load = createDeduper(createBatcher(loadMany, { delay: 10 }));
  {
    using _spy = overlay("setTimeout", Object.assign(spy(setTimeout), { mock: {} }));
    load(1);
  }
  await advance(time, 4);
  load(1);
  await advance(time, 6);
  assertEquals(loadMany.times, [10]);
  assertFalse(hasTimer(time));
});
