import { assert, assertEquals, assertStrictEquals } from "@std/assert";
import { QueueFullError } from "@aid/async";
import { Call } from "../../src/core/call.ts";
import { rejected } from "../../src/core/outcome.ts";
import { heedingPacers, wasThrottled } from "../../src/core/throttled.ts";
import { judge, settleWithVerdict } from "../../src/core/verdict.ts";
import { hang, outcome, spy } from "../support/calls.ts";

function newCall() {
  return new Call(undefined, []);
}

Deno.test("a guard's refusal says nothing about the backend", () => {
  assertEquals(judge({}, newCall(), rejected(new QueueFullError())), "unknown");
});

Deno.test("a predicate that answers at once gives its verdict at once", () => {
  const criteria = { isFailure: (error) => error === "down" };
  assertStrictEquals(judge(criteria, newCall(), rejected("down")), "failure");
  assertStrictEquals(judge(criteria, newCall(), rejected("not found")), "success");
});

Deno.test("a predicate that rejects leaves the verdict unknown, and its error is the call's", async () => {
  const record = spy();
  const criteria = { isFailure: () => Promise.reject("broken") };
  assertEquals(await outcome(settleWithVerdict(criteria, newCall(), rejected("down"), record)), { error: "broken" });
  assertEquals(record.calls, [["unknown"]]);
});

Deno.test("an attempt was throttled if any one of the pacers further in says so", async () => {
  const pacers = [false, true].map((answer) => ({ guard: "pacer", hasThrottled: () => answer }));
  const call = newCall();
  await outcome(heedingPacers(() => Promise.reject("slow down"), pacers)(call));
  assert(wasThrottled(call, rejected("slow down")));
});

Deno.test("with no pacer further in, an attempt takes no step to ask for one", () => {
  assertStrictEquals(heedingPacers(hang, [{ guard: "retryer" }]), hang);
});
