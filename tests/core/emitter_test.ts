import { assertEquals, assertFalse, assertStrictEquals } from "@std/assert";
import { Call } from "../../src/core/call.ts";
import { CancelSource } from "../../src/core/cancel_source.ts";
import { emitter, withOuterHook } from "../../src/core/events.ts";
import { recorder } from "../support/calls.ts";

Deno.test("a guard that nobody listens to has no emitter, and so builds no events", () => {
  assertStrictEquals(emitter("cacher", {}), undefined);
  assertStrictEquals(emitter("cacher", withOuterHook({}, undefined)), undefined);
});

Deno.test("an event that is about no call has its guard and no name", () => {
  const onEvent = recorder();
  emitter("cacher", { onEvent })({ type: "refreshFailed", key: 1, error: "down" });
  assertEquals(onEvent.events, [{ type: "refreshFailed", guard: "cacher", key: 1, error: "down" }]);
});

Deno.test("the observer of a call hears the events of work that runs under a guard's signal", () => {
  const call = new Call(undefined, []);
  call.observer = { onEvent: recorder() };
  emitter("cacher", { onEvent: recorder() })({ type: "miss", key: 1 }, call.withSignal(new CancelSource()));
  assertEquals(call.observer.onEvent.types(), ["miss"]);
});

Deno.test("a call with no observer gains no such field under a guard's signal", () => {
  assertFalse("observer" in new Call(undefined, []).withSignal(new CancelSource()));
});
