import { assert, assertEquals, assertNotStrictEquals, assertStrictEquals } from "@std/assert";
import { createDeduper, createTimekeeper } from "@aid/async";
import { Call } from "../../src/core/call.ts";
import { CancelSource } from "../../src/core/cancel_source.ts";
import { SignalArgs } from "../../src/core/signal_args.ts";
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

Deno.test("a signal is supplied in a copy of the arguments, so that the next attempt finds the caller's own", () => {
  const call = new Call(undefined, ["id"], new CancelSource());
  const args = new SignalArgs(hang, 1).argsFor(call);
  assertStrictEquals(args[1].signal, call.signal.abortSignal);
  assertEquals(call.args, ["id"]);
});

Deno.test("with no signalAt, the caller's signal is replaced and nothing is added", () => {
  const { signal } = new AbortController();
  const args = new SignalArgs(hang, undefined).argsFor(new Call(undefined, ["id", signal], new CancelSource()));
  assertNotStrictEquals(args[1], signal);
  assertEquals(Object.keys(args), ["0", "1"]);
});

Deno.test("the search for a signal looks into each argument once", () => {
  const getters = [spy(), spy(), spy()];
  signalOf(getters.map((get) => Object.defineProperty({}, "signal", { get })));
  assertEquals(getters.map(({ calls }) => calls.length), [1, 1, 1]);
});
