import { assertEquals, assertFalse } from "@std/assert";
import { createRateLimiter } from "@aid/async";
import { Call } from "../../src/core/call.ts";
import { RateLimiter } from "../../src/guards/rate_limiter/rate_limiter.ts";
import { RateWindow } from "../../src/guards/rate_limiter/rate_window.ts";
import { first, replace, spy } from "../support/calls.ts";
import { advance, fakeTime } from "../support/time.ts";

const INTERVAL = 100;

/** A window with no margin for rounding, on a clock that the test sets. */
function newWindow(limit) {
  const clock = { time: 0, now: () => clock.time };
  const owner = Object.assign(new RateLimiter({ limit, interval: INTERVAL }), { clock, capacity: limit });
  return { clock, window: new RateWindow(owner, "key") };
}

function spend(window, cost) {
  window.grant(cost);
  window.start(cost);
}

/** A rate limiter with a limit of 5, and its only window. */
function newLimiter(more?) {
  const limiter = new RateLimiter({ limit: 5, interval: INTERVAL, ...more });
  return { limiter, window: limiter.claim(new Call(undefined, [1])).resource as RateWindow };
}

Deno.test("a cost that fills the window exactly needs no wait", () => {
  const { window } = newWindow(5);
  spend(window, 2);
  assertEquals(window.retryAfter(3), 0);
});

Deno.test("a cost may exceed a large limit by the whole tolerance of 0.001", async () => {
  using _time = fakeTime();
  const work = spy(() => Promise.resolve());
  const result = createRateLimiter(work, { limit: 1e7, interval: INTERVAL, costFn: first })(1e7 + 0.001);
  assertEquals(work.calls.length, 1);
  await result;
});

Deno.test("a window that is full of calls about to start has room again after a whole interval", () => {
  const { window } = newWindow(1);
  window.grant(1);
  assertEquals(window.retryAfter(1), INTERVAL);
});

Deno.test("a revoked grant frees its own cost and no other's", () => {
  const { window } = newWindow(10);
  window.grant(2);
  window.grant(3);
  window.revoke(2);
  assertEquals(window.remaining, 7);
});

Deno.test("fractional grants that are all revoked leave exactly the whole limit", () => {
  const { window } = newWindow(1);
  const costs = [0.1, 0.2, 0.3];
  for (let round = 0; round < 10; round++) {
    for (const cost of costs) window.grant(cost);
    for (const cost of costs) window.revoke(cost);
  }
  assertEquals(window.remaining, 1);
});

Deno.test("a call that costs nothing does not keep a window from being freed", () => {
  const { clock, window } = newWindow(1);
  spend(window, 1);
  clock.time = INTERVAL / 2;
  spend(window, 0);
  assertEquals(window.expiresAt(), INTERVAL);
});

Deno.test("a window whose timer saw time that the clock missed is freed one interval after its last start", async () => {
  using time = fakeTime();
  const { clock, window } = newWindow(1);
  spend(window, 1);
  window.watchForRoom(1);
  await advance(time, INTERVAL);
  assertEquals(window.remaining, 1);
  spend(window, 1);
  assertEquals(window.expiresAt(), clock.time + INTERVAL);
});

for (const [change, limit] of [["the same", 5], ["a higher", 6]] as const) {
  Deno.test(`setting ${change} limit does not take back the calls that are about to start`, () => {
    const { limiter, window } = newLimiter({ costFn: first });
    window.grant(1);
    limiter.setRate({ limit, interval: INTERVAL });
    assertFalse(window.isHalted);
  });
}

Deno.test("with no costFn, a limit that is lowered to 1 does not go through the waiting calls", () => {
  const { limiter, window } = newLimiter();
  const turnAway = spy();
  window.queue = { size: 1, wake() {}, turnAway };
  limiter.setRate({ limit: 1, interval: INTERVAL });
  assertEquals(turnAway.calls.length, 0);
});

Deno.test("a window's starts are copied for a new interval, but not for a new limit", () => {
  const { limiter, window } = newLimiter();
  const setInterval = spy();
  using _copying = replace(window, "setInterval", setInterval);
  limiter.setRate({ limit: 6, interval: INTERVAL });
  limiter.setRate({ limit: 6, interval: 2 * INTERVAL });
  assertEquals(setInterval.calls, [[2 * INTERVAL]]);
});
