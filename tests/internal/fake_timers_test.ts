import { assert, assertEquals, assertFalse } from "@std/assert";
import { isFake, restartDroppedTimers, startRestartableTimer } from "../../src/internal/fake_timers.ts";
import { spy } from "../support/calls.ts";
import { manualTimers } from "./support.ts";

/** Tells the timers of these tests from any that other tests have left on fake clocks. */
const DELAY = 12_345;

const fakeClock = () => manualTimers({ clock: {} });
const realClock = () => manualTimers();
const timersOn = (clock) => clock.started.filter(({ ms }) => ms === DELAY);

/** Starts a timer on a fake clock, and uninstalls that clock. */
function droppedTimer() {
  using clock = fakeClock();
  const callback = spy();
  const cancel = startRestartableTimer(callback, DELAY);
  return { clock, callback, cancel, [Symbol.dispose]: cancel };
}

Deno.test("Sinon's timers and Jest's mocks are taken for fakes, and a plain function is not", () => {
  assert(isFake(Object.assign(() => {}, { clock: {} })));
  assert(isFake(Object.assign(() => {}, { mock: {} })));
  assertFalse(isFake(() => {}));
});

Deno.test("a dropped timer is restarted once on the present clock, however many calls join", () => {
  using dropped = droppedTimer();
  using present = fakeClock();
  restartDroppedTimers(dropped.clock.setTimeout);
  restartDroppedTimers(dropped.clock.setTimeout);
  assertEquals(timersOn(present).length, 1);
});

Deno.test("a restarted timer calls back once, even if its old clock fires it too", () => {
  using dropped = droppedTimer();
  using present = fakeClock();
  restartDroppedTimers(dropped.clock.setTimeout);
  timersOn(present)[0].fire();
  timersOn(dropped.clock)[0].fire();
  assertEquals(dropped.callback.calls.length, 1);
});

Deno.test("a timer that has fired or was cancelled is not restarted", () => {
  using fired = droppedTimer();
  using cancelled = droppedTimer();
  timersOn(fired.clock)[0].fire();
  cancelled.cancel();
  using present = fakeClock();
  restartDroppedTimers(fired.clock.setTimeout);
  assertEquals(timersOn(present), []);
});

Deno.test("a timer that has moved to the real clock is not restarted again", () => {
  using dropped = droppedTimer();
  using real = realClock();
  restartDroppedTimers(dropped.clock.setTimeout);
  assertEquals(timersOn(real).length, 1);
  using later = fakeClock();
  restartDroppedTimers(dropped.clock.setTimeout);
  assertEquals(timersOn(later), []);
});

Deno.test("joining work that began on the present clock or the real one restarts no timer", () => {
  using _dropped = droppedTimer();
  using real = realClock();
  using present = fakeClock();
  restartDroppedTimers(present.setTimeout);
  restartDroppedTimers(real.setTimeout);
  assertEquals(timersOn(present), []);
});
