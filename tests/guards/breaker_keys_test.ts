import { assert, assertEquals, assertFalse, assertStrictEquals } from "@std/assert";
import { createBreaker, inspect, isolateBreaker, resetBreaker } from "@aid/async";
import { Call } from "../../src/core/call.ts";
import { Circuits } from "../../src/guards/breaker/circuits.ts";
import { RejectingBreaker } from "../../src/guards/breaker/rejecting_breaker.ts";
import { WaitingBreaker } from "../../src/guards/breaker/waiting_breaker.ts";
import { first, manual, spy } from "../support/calls.ts";

Deno.test("a breaker whose keys are all isolated shows as open before any key is used", () => {
  const call = createBreaker(manual(), { keyFn: first });
  isolateBreaker(call);
  assertEquals(inspect(call), [{ guard: "breaker", state: "open" }]);
});

Deno.test("a preset checks the key that is isolated, and has none to check when all are", () => {
  const checkKey = spy();
  const circuits = new Circuits({ keyFn: first, checkKey });
  circuits.isolate(undefined);
  circuits.isolate("eu");
  assertEquals(checkKey.calls, [["eu", "isolateBreaker: key"]]);
});

Deno.test("a breaker with no keyFn does not announce the isolation of a key", () => {
  const breaker = new RejectingBreaker({});
  const onIsolated = breaker.onIsolated = spy();
  assertFalse(breaker.isolate("eu"));
  assertEquals(onIsolated.calls, []);
});

Deno.test("a waiting breaker can isolate and reset a key whose call runs while none waits", async () => {
  const work = manual();
  const call = createBreaker(work, { whenOpen: "wait", keyFn: first });
  const running = call("eu");
  isolateBreaker(call, "eu");
  assert(resetBreaker(call, "eu"));
  work.runs[0].resolve("done");
  assertStrictEquals(await running, "done");
});

Deno.test("resetting one key of a waiting breaker wakes only that key's queue", () => {
  const breaker = new WaitingBreaker({ keyFn: first });
  const woken = [];
  for (const key of ["eu", "us"]) {
    const { resource } = breaker.claim(new Call(undefined, [key]));
    resource.queue = { size: 1, wake: () => woken.push(key), turnAway() {} };
  }
  breaker.reset("eu");
  assertEquals(woken, ["eu"]);
});
