import { assertEquals } from "@std/assert";
import { createBreaker } from "@aid/async";
import { Call } from "../../src/core/call.ts";
import { WaitingBreaker } from "../../src/guards/breaker/waiting_breaker.ts";
import { manual, track, watchedController } from "../support/calls.ts";
import { advance, fakeTime, flush } from "../support/time.ts";

Deno.test("a waiting breaker that is closed does not listen to the signal of a running call", () => {
  const controller = watchedController();
  const work = manual();
  new WaitingBreaker({}).wrap(work)(new Call(undefined, [], controller.signal));
  assertEquals(work.runs.length, 1);
  assertEquals(controller.listeners, 0);
});

Deno.test("a probe that is aborted while no call waits leaves its place to the next call", async () => {
  using time = fakeTime();
  const work = manual();
  const call = createBreaker(work, { whenOpen: "wait", minCalls: 1, cooldown: 100 });
  track(call());
  work.runs[0].reject(new Error("down"));
  await advance(time, 100);

  const controller = new AbortController();
  track(call(controller.signal));
  controller.abort();
  await flush(time);
  track(call("next"));
  assertEquals(work.runs.at(-1).args, ["next"]);
});
