import { assert, assertEquals, assertNotStrictEquals, assertStrictEquals } from "@std/assert";
import { createDeduper, createTimekeeper, guard } from "@aid/async";
import { signalOf } from "../../src/core/signal_lookup.ts";
import { advance, fakeTime } from "../support/time.ts";
import { hang, spy, track } from "../support/calls.ts";

class Options {
  signal;
  constructor(signal) {
    this.signal = signal;
  }
}

Deno.test("a timeout replaces the caller's signal at the signalAt of a wrapper inside it", async () => {
  using time = fakeTime();
  const fn = spy(hang);
  const load = createTimekeeper(createDeduper(fn, { signalAt: 0 }), { timeout: 10 });
  track(load({ signal: new AbortController().signal }, "id"));
  await advance(time, 10);
  assert(fn.calls[0][0].signal.aborted);
});

Deno.test("the caller's signal is replaced in a class instance at signalAt, and in no other", async () => {
  using time = fakeTime();
  const fn = spy(hang);
  const controller = new AbortController();
  track(createTimekeeper(fn, { timeout: 10, signalAt: 1 })(controller, new Options(controller.signal)));
  await advance(time, 10);
  const [[other, options]] = fn.calls;
  assertStrictEquals(other, controller);
  assert(options.signal.aborted);
});

Deno.test("a signal is supplied in a copy of the arguments, so that the next attempt gets a new one", async () => {
  using time = fakeTime();
  const fn = spy(hang);
  track(guard(fn, { retry: {}, timeout: 10, signalAt: 1 })("id"));
  await advance(time, 15);
  assertEquals(fn.calls.map(([, { signal }]) => signal.aborted), [true, false]);
});

Deno.test("with no signalAt, the caller's signal is replaced and nothing is added", () => {
  const [fn, { signal }] = [spy(hang), new AbortController()];
  createDeduper(fn)("id", signal);
  const [args] = fn.calls;
  assertNotStrictEquals(args[1], signal);
  assertEquals(Object.keys(args), ["0", "1"]);
});

Deno.test("the search for a signal looks into each argument once", () => {
  const getters = [spy(), spy(), spy()];
  signalOf(getters.map((get) => Object.defineProperty({}, "signal", { get })));
  assertEquals(getters.map(({ calls }) => calls.length), [1, 1, 1]);
});
