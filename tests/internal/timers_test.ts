import { assertEquals, assertFalse } from "@std/assert";
import { SharedTimer } from "../../src/internal/shared_timer.ts";
import { startTimer, startUpkeepTimer } from "../../src/internal/timers.ts";
import { spy } from "../support/calls.ts";
import { advance, fakeTime, hasTimer } from "../support/time.ts";
import { manualTimers } from "./support.ts";

Deno.test("a timer holds the process open, unless it is for upkeep", () => {
  using timers = manualTimers();
  startTimer(spy(), 10);
  startUpkeepTimer(spy(), 10);
  const [plain, upkeep] = timers.started;
  assertEquals(plain.unref.calls.length, 0);
  assertEquals(upkeep.unref.calls.length, 1);
});

Deno.test("a cancelled timer does not call back even if the runtime fires it, as a Worker may", () => {
  using timers = manualTimers();
  const callback = spy();
  startTimer(callback, 10)();
  timers.started[0].fire();
  assertEquals(callback.calls, []);
});

Deno.test("a shared timer that fires cancels its backup", async () => {
  using time = fakeTime();
  const callback = spy();
  const timer = new SharedTimer(callback, 10);
  await advance(time, 5);
  timer.backUp();
  await advance(time, 5);
  assertEquals(callback.times, [10]);
  assertFalse(hasTimer(time));
});
