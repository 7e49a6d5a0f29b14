import { assertEquals, assertFalse } from "@std/assert";
import { createHedger, createPacer, guard, isolateBreaker, pause, resetBreaker, resume } from "@aid/async";
import { advance, fakeTime, hasTimer } from "../support/time.ts";
import { after, first, recorder, spy, track } from "../support/calls.ts";

const hedge = { delay: 20, maxHedges: 2 };
const limit = { concurrency: 9 };

/** A stack, and how to hold its calls and let them go. */
const HOLDS = {
  "a paused limiter": [(fn) => guard(fn, { hedge, limit }), pause, resume],
  "a paused stack": [(fn) => guard(fn, { hedge, limit, breaker: {}, timeout: 900 }), pause, resume],
  "a breaker": [(fn) => guard(fn, { hedge, breaker: { whenOpen: "wait", maxQueue: 1 } }), isolateBreaker, resetBreaker],
  "a pacer inside two hedgers": [
    (fn) => createHedger(createHedger(createPacer(fn), { delay: 40 }), { delay: 20, signalAt: 0 }),
    pause,
    resume,
  ],
};

for (const [name, [wrap, hold, release]] of Object.entries(HOLDS)) {
  Deno.test(`the delay of a hedge runs from the end of the wait for ${name}`, async () => {
    using time = fakeTime();
    const fn = spy(() => after(50, "done"));
    const read = wrap(fn);
    hold(read);
    const call = track(read());
    await advance(time, 500);
    release(read);
    await advance(time, 500);
    assertEquals({ call, starts: fn.times }, { call: { value: "done" }, starts: [500, 520, 540] });
    assertFalse(hasTimer(time));
  });
}

Deno.test("a call that leaves the queue which held its hedges leaves no timer", async () => {
  using time = fakeTime();
  const onEvent = recorder();
  const read = guard(first, { hedge: { delay: 1_000, onEvent }, limit: { ...limit, queueTimeout: 50 } });
  pause(read);
  const call = track(read());
  await advance(time, 50);
  assertEquals({ code: call.error.code, hedges: onEvent.events }, { code: "TIMED_OUT", hedges: [] });
  assertFalse(hasTimer(time));
});
