import { assertEquals, assertInstanceOf } from "@std/assert";
import { CODE_TIMED_OUT, createTimekeeper, TimeoutError } from "@aid/async";
import { advance, fakeTime } from "../support/time.ts";
import {
  after,
  hang,
  manual,
  outcome,
  outcomeWithin,
  recorder,
  spy,
  throwing,
  track,
  watchedController,
} from "../support/calls.ts";

Deno.test("a late call rejects with CODE_TIMED_OUT, and its work is aborted with a TimeoutError", async () => {
  using time = fakeTime();
  const fn = manual();
  const onEvent = recorder();
  const pay = createTimekeeper(fn, { timeout: 600_000, signalAt: 0, onEvent });
  assertEquals(await outcomeWithin(time, 1e6, pay()), { error: CODE_TIMED_OUT, at: 600_000 });
  assertInstanceOf(fn.runs[0].signal.reason, TimeoutError);
  assertEquals(fn.runs[0].signal.reason.message, "Timed out after 600000 ms");
  assertEquals(onEvent.events, [{ type: "timeout", guard: "timekeeper", timeout: 600_000 }]);
});

Deno.test("each call has a timer of its own", async () => {
  using time = fakeTime();
  const wait = createTimekeeper(after, { timeout: 100 });
  const early = track(wait(101, "early"));
  await advance(time, 60);
  assertEquals(await outcomeWithin(time, 200, wait(99, "late")), { value: "late", at: 159 });
  assertEquals(early, { error: CODE_TIMED_OUT });
});

Deno.test("reason makes the rejection anew for each late call, and may throw it", async () => {
  using time = fakeTime();
  let made = 0;
  const wait = createTimekeeper(hang, { timeout: 1, reason: () => ++made < 3 ? made : throwing("thrown")() });
  const calls = [wait(), wait(), wait()].map(track);
  assertEquals(made, 0);
  await advance(time, 1);
  assertEquals(calls, [{ error: 1 }, { error: 2 }, { error: "thrown" }]);
});

Deno.test("an undefined reason is the default", async () => {
  using time = fakeTime();
  const wait = createTimekeeper(hang, { timeout: 0, reason: undefined });
  assertEquals(await outcomeWithin(time, 1, wait()), { error: CODE_TIMED_OUT, at: 0 });
});

Deno.test("a caller's abort is no timeout", async () => {
  using time = fakeTime();
  const [reason, onEvent, controller] = [spy(), recorder(), new AbortController()];
  const call = outcome(createTimekeeper(hang, { timeout: 5, reason, onEvent })(controller.signal));
  controller.abort("left");
  await advance(time, 10);
  assertEquals(await call, { error: "left" });
  assertEquals(reason.calls, []);
  assertEquals(onEvent.events, []);
});

Deno.test("a timeout leaves the caller's signal as it was", async () => {
  using time = fakeTime();
  const controller = watchedController();
  await outcomeWithin(time, 5, createTimekeeper(hang, { timeout: 5 })(controller.signal));
  assertEquals(controller.signal.aborted, false);
  assertEquals(controller.listeners, 0);
});
