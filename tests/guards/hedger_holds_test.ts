import { assertEquals, assertFalse } from "@std/assert";
import { createHedger, createLimiter, createTimekeeper, pause, resume } from "@aid/async";
import { advance, fakeTime, flush, hasTimer } from "../support/time.ts";
import { after, hang, manual, spy, track } from "../support/calls.ts";

const HEDGE = { delay: 10, signalAt: 0 };

function pausedLimiter(fn) {
  const limited = createLimiter(fn, { concurrency: 10 });
  pause(limited);
  return limited;
}

Deno.test("a hedger with no hedges to make waits for a paused guard, and passes the failure on", async () => {
  using time = fakeTime();
  const limited = pausedLimiter(() => Promise.reject("down"));
  const call = track(createHedger(limited, { ...HEDGE, maxHedges: 0 })());
  await advance(time, 50);
  assertEquals(call, {});
  resume(limited);
  await advance(time);
  assertEquals(call, { error: "down" });
});

Deno.test("a hedger inside a timekeeper counts its delay from the end of a pause", async () => {
  using time = fakeTime();
  const fn = spy(hang);
  const limited = pausedLimiter(fn);
  track(createTimekeeper(createHedger(limited, HEDGE), { timeout: 1_000, signalAt: 0 })());
  await advance(time, 50);
  resume(limited);
  await advance(time, 50);
  assertEquals(fn.times, [50, 60]);
});

Deno.test("a hedged call that is aborted in a paused guard leaves no timer", async () => {
  using time = fakeTime();
  const controller = new AbortController();
  const call = track(createHedger(pausedLimiter(hang), HEDGE)({ signal: controller.signal }));
  controller.abort("left");
  await flush(time);
  assertEquals(call, { error: "left" });
  assertFalse(hasTimer(time));
});

Deno.test("when an attempt waits in two paused guards, the delay counts from the end of the later wait", async () => {
  using time = fakeTime();
  const backends = [pausedLimiter(hang), pausedLimiter(hang)];
  const fn = spy((options) => Promise.all(backends.map((backend) => backend(options))));
  createHedger(fn, HEDGE)();
  resume(backends[0]);
  await advance(time, 5);
  resume(backends[1]);
  await advance(time, 50);
  assertEquals(fn.times, [0, 15]);
});

Deno.test("a hedge that is due does not start if the attempt has just come to wait in a paused guard", async () => {
  using time = fakeTime();
  const fn = manual();
  createHedger(fn, HEDGE)();
  time.tick(HEDGE.delay);
  pausedLimiter(hang)(fn.runs[0].signal);
  await advance(time, 50);
  assertEquals(fn.runs.length, 1);
});

Deno.test("an attempt with no rival leaves a queue without waiting for the microtask queue to drain", async () => {
  using time = fakeTime();
  const fn = spy(() => after(1));
  const limited = pausedLimiter(fn);
  createHedger(limited, HEDGE)();
  resume(limited);
  for (let turn = 0; turn < 20; turn++) await undefined;
  assertEquals(fn.calls.length, 1);
  await advance(time, 1);
});
