import { assertEquals, assertRejects } from "@std/assert";
import { sleep } from "@aid/async";
import { Call } from "../../src/core/call.ts";
import { onAbort } from "../../src/core/cancel_signal.ts";
import { SingleFlight } from "../../src/core/single_flight.ts";
import { invoke, runUntilAborted } from "../../src/core/wrapper.ts";
import { fakeTime, flush } from "../support/time.ts";
import { manual, outcome, spy } from "../support/calls.ts";

/** A polyfill's signal. It lists its listeners by type, keeps duplicates, and has no `reason`. */
function listingSignal() {
  const listed = [];
  const signal = {
    aborted: false,
    addEventListener: (type, listener) => listed.push({ type, listener }),
    removeEventListener(type, listener) {
      const index = listed.findIndex((entry) => entry.type === type && entry.listener === listener);
      if (index >= 0) listed.splice(index, 1);
    },
  };
  function abort() {
    signal.aborted = true;
    for (const { listener } of [...listed]) listener();
  }
  return { signal, abort, types: () => listed.map(({ type }) => type) };
}

Deno.test("a signal that keeps duplicates gets one listener for many calls, and loses it with the last", () => {
  const { signal, types } = listingSignal();
  const stops = [spy(), spy(), spy()].map((listener) => onAbort(signal, listener));
  assertEquals(types(), ["abort"]);
  for (const stop of stops) stop();
  assertEquals(types(), []);
});

Deno.test("a signal loses its listener as it aborts", () => {
  const { signal, abort, types } = listingSignal();
  onAbort(signal, spy());
  abort();
  assertEquals(types(), []);
});

Deno.test("a listener that has heard an abort does not hear it again when another comes late", async () => {
  using time = fakeTime();
  const [controller, early, late] = [new AbortController(), spy(), spy()];
  onAbort(controller.signal, early);
  controller.abort();
  onAbort(controller.signal, late);
  await flush(time);
  assertEquals({ early: early.calls.length, late: late.calls.length }, { early: 1, late: 1 });
});

Deno.test("the error for a signal with no reason says that the operation was aborted", async () => {
  const { signal, abort } = listingSignal();
  abort();
  await assertRejects(() => sleep(1, { signal }), Error, "This operation was aborted");
});

const ENDS = { top: runUntilAborted, bottom: (fn, call) => invoke(fn)(call) };

for (const [end, run] of Object.entries(ENDS)) {
  Deno.test(`the ${end} of a stack starts nothing for a call that has aborted`, async () => {
    const fn = spy(() => Promise.resolve("value"));
    assertEquals(await outcome(run(fn, new Call(undefined, [], AbortSignal.abort("left")))), { error: "left" });
    assertEquals(fn.calls, []);
  });
}

Deno.test("shared work that was begun with no signal cannot be aborted, and still answers", async () => {
  const work = manual();
  const flight = new SingleFlight(new Map(), "key", new Call(undefined, []));
  const result = flight.join();
  flight.run(work);
  flight.abortWork();
  work.runs[0].resolve("value");
  assertEquals(await result, "value");
});
