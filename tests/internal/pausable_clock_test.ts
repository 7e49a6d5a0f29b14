import { assertEquals, assertFalse } from "@std/assert";
import { GuardClock } from "../../src/internal/clock.ts";
import { PausableClock } from "../../src/internal/pausable_clock.ts";
import { startTimer } from "../../src/internal/timers.ts";
import { spy } from "../support/calls.ts";
import { advance, fakeTime, hasTimer, setClockBack } from "../support/time.ts";

function runningClock(source = new GuardClock()) {
  const clock = new PausableClock(source);
  clock.setRunning(true);
  return clock;
}

Deno.test("a paused clock stands still and holds no timer of its source", async () => {
  using time = fakeTime();
  const [clock, ring] = [runningClock(), spy()];
  clock.startTimer(ring, 10);
  await advance(time, 4);
  clock.setRunning(false);
  assertFalse(hasTimer(time));
  await advance(time, 100);
  assertEquals(clock.now(), 4);
  clock.setRunning(true);
  await advance(time, 100);
  assertEquals(ring.times, [110]);
});

Deno.test("timers run in order of time and then of starting, and a cancelled one does not", async () => {
  using time = fakeTime();
  const [clock, ring] = [runningClock(), spy()];
  const start = (name, ms) => clock.startTimer(() => ring(name), ms);
  const cancelLate = start("late", 30);
  const cancel = start("cancelled", 5);
  for (const name of "abc") start(name, 10);
  cancel();
  cancel();
  await advance(time, 30);
  cancelLate();
  assertEquals(ring.calls.flat(), ["a", "b", "c", "late"]);
  assertEquals(ring.times, [10, 10, 10, 30]);
});

Deno.test("cancelling the last timer cancels the source's", () => {
  using time = fakeTime();
  runningClock().startTimer(spy(), 10)();
  assertFalse(hasTimer(time));
});

Deno.test("a clock whose source was set back goes on from the timer that has run", async () => {
  using time = fakeTime();
  const clock = runningClock();
  const elapsed = [];
  for (const ms of [10, 30]) clock.startTimer(() => elapsed.push(time.now), ms);
  await advance(time, 5);
  using _clock = setClockBack(1_000);
  await advance(time, 99);
  assertEquals(elapsed, [10, 30]);
});

Deno.test("a clock that follows a pausable clock runs only while both do", async () => {
  using time = fakeTime();
  const outer = runningClock();
  const [inner, ring] = [runningClock(outer), spy()];
  inner.startTimer(ring, 10);
  for (const clock of [outer, inner]) {
    await advance(time, 3);
    clock.setRunning(false);
    await advance(time, 100);
    clock.setRunning(true);
  }
  await advance(time, 100);
  assertEquals(ring.times, [210]);
});

Deno.test("timers that are started on a paused clock start none of its source", () => {
  using time = fakeTime();
  const clock = new PausableClock(new GuardClock());
  for (const ms of [10, 20]) clock.startTimer(spy(), ms);
  assertFalse(hasTimer(time));
});

Deno.test("starting and cancelling a later timer does not delay the first, though the source's reading lags", async () => {
  using time = fakeTime();
  const [clock, ring] = [runningClock({ now: () => 0, startTimer }), spy()];
  clock.startTimer(ring, 10);
  await advance(time, 5);
  clock.startTimer(spy(), 30)();
  await advance(time, 30);
  assertEquals(ring.times, [10]);
});

Deno.test("a source's timer that comes late runs every timer that is due by then", () => {
  let now = 0;
  const source = { now: () => now, startTimer: spy(() => () => {}) };
  const [clock, ring] = [runningClock(source), spy()];
  for (const ms of [10, 20, 30]) clock.startTimer(() => ring(ms), ms);
  const [fireFirst] = source.startTimer.calls[0];
  now = 25;
  fireFirst();
  assertEquals(ring.calls.flat(), [10, 20]);
});
