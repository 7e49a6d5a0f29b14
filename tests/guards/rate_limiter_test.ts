import { assertEquals, assertFalse, assertRejects } from "@std/assert";
import { createRateLimiter, inspect } from "@aid/async";
import { TIMER_TOLERANCE } from "../../src/core/queue/timed_resource.ts";
import { advance, fakeTime, flush, hasTimer, setClockBack } from "../support/time.ts";
import { first, spy, track } from "../support/calls.ts";

function setUp(options) {
  const fn = spy();
  const send = createRateLimiter(fn, { limit: 2, interval: 100, ...options });
  return { send, times: fn.times, burst: (...args) => args.map((arg) => track(send(arg))) };
}

Deno.test("a rate limiter starts calls at once while there is room, and the rest as it comes", async () => {
  using time = fakeTime();
  const { send, times, burst } = setUp();
  burst(1, 2, 3, 4, 5);
  assertEquals(times, [0, 0]);
  assertEquals(inspect(send), [{ guard: "rateLimiter", queued: 3 }]);
  await advance(time, 200);
  assertEquals(times, [0, 0, 100, 100, 200]);
  assertFalse(hasTimer(time));
});

Deno.test("no span across a window's edge holds more than the limit", async () => {
  using time = fakeTime();
  const { times, burst } = setUp();
  burst(1);
  await advance(time, 99);
  burst(2, 3, 4, 5);
  await advance(time, 300);
  assertEquals(times, [0, 99, 100, 199, 200]);
});

Deno.test("a key that is idle keeps its history while other keys come and go", async () => {
  using time = fakeTime();
  const { times, burst } = setUp({ keyFn: first });
  burst("a");
  await advance(time, 60);
  burst("a");
  await advance(time, 60);
  burst("b", "b", "a", "a");
  await advance(time, 99);
  assertEquals(times, [0, 60, 120, 120, 120, 160]);
});

Deno.test("a key with waiters is kept, however late its timer is", async () => {
  using time = fakeTime();
  const { times, burst } = setUp({ limit: 1, keyFn: first });
  burst("a", "a", "a");
  time.tick(500);
  burst("b", "c", "a");
  await advance(time, 300);
  assertEquals(times, [0, 500, 500, 500, 600, 700]);
});

Deno.test("a cheap call waits behind a dear one", async () => {
  using time = fakeTime();
  const { times, burst } = setUp({ limit: 10, costFn: first });
  burst(3);
  await advance(time, 10);
  burst(3, 10, 0, 1);
  await advance(time, 300);
  assertEquals(times, [0, 10, 110, 110, 210]);
});

Deno.test("the calls behind a waiter that leaves start at once if they fit", async () => {
  using time = fakeTime();
  const { send, times, burst } = setUp({ costFn: first });
  const controller = new AbortController();
  burst(1);
  track(send(2, controller.signal));
  burst(1);
  await advance(time, 10);
  controller.abort();
  await flush(time);
  assertEquals(times, [0, 10]);
  assertFalse(hasTimer(time));
});

Deno.test("with no queue, the hook of a refusal can make a cheaper call that fits, and no other", async () => {
  using time = fakeTime();
  const retries = [2, 1];
  const { times, burst } = setUp({ costFn: first, maxQueue: 0, onEvent: () => burst(...retries.splice(0)) });
  burst(1, 2);
  await flush(time);
  assertEquals(times, [0, 0]);
  assertFalse(hasTimer(time));
});

Deno.test("a waiter that aborts just as its turn comes costs nothing", async () => {
  using time = fakeTime();
  const { send, times, burst } = setUp({ limit: 1 });
  const controller = new AbortController();
  burst(1);
  track(send(2, controller.signal));
  burst(3);
  time.tick(100);
  controller.abort();
  await flush(time);
  assertEquals(times, [0, 100]);
});

Deno.test("a cost that no window could hold rejects that call alone", async () => {
  const { send } = setUp({ costFn: first });
  await assertRejects(() => send(3), RangeError, "The cost of a call (costFn) must be from 0 to the limit of 2");
  await assertRejects(() => send(-1), RangeError);
  await assertRejects(() => send("1"), TypeError);
  await assertRejects(setUp({ limit: 0.5 }).send, RangeError, "received 1");
  await send(2);
});

Deno.test("fractions of cost leave no rounding error behind", async () => {
  using time = fakeTime();
  const { times, burst } = setUp({ limit: 0.7, costFn: first });
  for (const cost of [0.1, 0.2, 0.3]) {
    burst(cost);
    await advance(time, 1);
  }
  burst(0.7);
  await advance(time, 200);
  assertEquals(times, [0, 1, 2, 102]);
});

// A step within the tolerance passes for a timer that fired early, so the call waits out the difference.
for (const [step, starts] of [[TIMER_TOLERANCE, 100 + TIMER_TOLERANCE], [TIMER_TOLERANCE + 1, 100], [60_000, 100]]) {
  Deno.test(`a clock set back ${step} ms during a wait of 100 ms lets the call start at ${starts}`, async () => {
    using time = fakeTime();
    const elapsed = [];
    const send = createRateLimiter(() => elapsed.push(time.now), { limit: 1, interval: 100 });
    [send(), send(), send()].forEach(track);
    using _clock = setClockBack(step);
    await advance(time, 300);
    assertEquals(elapsed, [0, starts, starts + 100]);
  });
}

Deno.test("time that the clock missed does not age a start that was made after it", async () => {
  using time = fakeTime();
  const elapsed = [];
  const send = createRateLimiter(() => elapsed.push(time.now), { limit: 2, interval: 100, costFn: first });
  const controller = new AbortController();
  [send(1), send(2, controller.signal), send(1), send(2)].forEach(track);
  using _clock = setClockBack(1_000);
  await advance(time, 90);
  controller.abort();
  await advance(time, 300);
  assertEquals(elapsed, [0, 90, 190]);
});

Deno.test("starts in one millisecond leave the window together, and later ones stay", async () => {
  using time = fakeTime();
  const { times, burst } = setUp({ limit: 3 });
  burst(1, 2);
  await advance(time, 10);
  burst(3, 4, 5, 6);
  await advance(time, 200);
  assertEquals(times, [0, 0, 10, 100, 100, 110]);
});

for (const [cost, limit, fitting] of [[0.1, 0.3, 3], [0.07, 7, 100], [0.1 * 3, 0.3, 1], [0.10001, 0.3, 2]]) {
  Deno.test(`${fitting} costs of ${cost} fit a limit of ${limit}, in window after window`, async () => {
    using time = fakeTime();
    const { send, times } = setUp({ limit, costFn: () => cost });
    for (let call = 0; call < 3 * fitting; call++) send();
    await advance(time, 200);
    assertEquals(times, [0, 100, 200].flatMap((at) => Array(fitting).fill(at)));
  });
}

Deno.test("the margin for rounding never admits a whole unit, however large the limit", async () => {
  using time = fakeTime();
  const { burst, times } = setUp({ limit: 1e12, costFn: first });
  burst(1e12, 1);
  await advance(time, 100);
  assertEquals(times, [0, 100]);
});
