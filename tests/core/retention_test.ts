import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { assertEquals, assertStrictEquals } from "@std/assert";
import { createDeduper } from "@aid/async";
import { Call } from "../../src/core/call.ts";
import { QueueLimits } from "../../src/core/queue/queue_limits.ts";
import { after, manual, outcome, spy } from "../support/calls.ts";

setFlagsFromString("--expose-gc");
const collect = runInNewContext("gc");

/** Whether the target of `ref` is garbage. A `WeakRef` keeps it until the end of the task that last read it. */
async function isCollected(ref) {
  for (let round = 0; round < 5; round++) {
    await after(0);
    collect();
    if (!ref.deref()) return true;
  }
  return false;
}

Deno.test("the error of a queueTimeout reads the stacks behind it, which is what frees their frames", () => {
  const readStack = spy();
  const call = new Call(undefined, []);
  call.lastFailure = { cause: Object.defineProperty(new Error("down"), "stack", { get: readStack }) };
  new QueueLimits("limiter", { queueTimeout: 10 }, undefined).timeoutError(call);
  assertEquals(readStack.calls.length, 1);
});

Deno.test("shared work that goes on keeps nothing of a caller who has left", async () => {
  const fn = manual();
  const load = createDeduper(fn);
  const staying = load();
  function joinAndLeave() {
    const controller = new AbortController();
    outcome(load(controller.signal));
    controller.abort("left");
    return new WeakRef(controller.signal);
  }
  assertStrictEquals(await isCollected(joinAndLeave()), true);
  fn.runs[0].resolve("value");
  assertEquals(await staying, "value");
});
