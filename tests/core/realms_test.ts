/** Values from another realm or a polyfill, which `instanceof` does not know. */

import { runInNewContext } from "node:vm";
import { assertEquals, assertFalse, assertStrictEquals } from "@std/assert";
import {
  byArgs,
  createBatcher,
  createDeduper,
  createLimiter,
  createRetryer,
  createTimekeeper,
  sleep,
} from "@aid/async";
import { createBatchedPromise } from "@aid/async/compat/promises-fn-utils";
import { createFetch } from "@aid/async/http";
import { A, mock, stall } from "../http/support.ts";
import { advance, fakeTime, flush, hasTimer } from "../support/time.ts";
import { counter, hang, manual, outcome, spy, throwing, track } from "../support/calls.ts";
import { GUARDS } from "../support/guards.ts";

/** A signal that is no `AbortSignal`. As with polyfills, it has a `reason` only if `abort` is given one. */
function foreignSignal(base = class {}.prototype) {
  const listeners = new Set();
  const signal = Object.assign(Object.create(base), {
    aborted: false,
    listeners: {},
    addEventListener: (_type, listener) => listeners.add(listener),
    removeEventListener: (_type, listener) => listeners.delete(listener),
  });
  function abort(reason?) {
    Object.assign(signal, { aborted: true }, reason && { reason });
    for (const listener of listeners) listener({ type: "abort", target: signal });
  }
  return { signal, abort, listeners };
}

const CANCELLABLE = {
  ...GUARDS,
  batcher: (fn) => createBatcher(fn),
  sleep: () => (_id, options) => sleep(100, options),
};

for (const [name, wrap] of Object.entries(CANCELLABLE)) {
  for (const [form, carry] of [["alone", (signal) => signal], ["in options", (signal) => ({ signal })]]) {
    Deno.test(`a ${name} heeds a foreign signal ${form}, and gives an AbortError if it has no reason`, async () => {
      using time = fakeTime();
      const [told, untold] = [foreignSignal(), foreignSignal(Object.prototype)];
      const calls = [told, untold].map(({ signal }) => track(wrap(hang)("id", carry(signal))));
      await flush(time);
      told.abort("left");
      untold.abort();
      await flush(time);
      assertEquals(calls[0].error, "left");
      assertEquals(calls[1].error.name, "AbortError");
      assertEquals(told.listeners.size + untold.listeners.size, 0);
      assertFalse(hasTimer(time));
      assertStrictEquals((await outcome(wrap(hang)("id", carry(untold.signal)))).error, calls[1].error);
    });
  }
}

Deno.test("a foreign signal ends retries, and takes its call out of a queue", async () => {
  using time = fakeTime();
  const { signal, abort } = foreignSignal();
  const [failing, held] = [spy(throwing("down")), manual()];
  const limited = createLimiter(held, { concurrency: 1 });
  limited();
  track(limited({ signal }));
  track(createRetryer(failing, { maxRetries: 9, retryDelays: [10] })({ signal }));
  await advance(time, 15);
  abort();
  held.runs[0].resolve();
  await advance(time, 100);
  assertEquals({ attempts: failing.calls.length, started: held.runs.length }, { attempts: 2, started: 1 });
});

Deno.test("a foreign signal at signalAt is followed, not overwritten", async () => {
  const { signal, abort } = foreignSignal();
  const fn = spy(hang);
  const call = outcome(createTimekeeper(fn, { timeout: 60_000, signalAt: 0 })({ signal }, "id"));
  abort();
  assertStrictEquals(fn.calls[0][0].signal.reason, (await call).error);
});

Deno.test("one caller's foreign signal does not abort the work that others share", async () => {
  const [leaver, fn] = [foreignSignal(), manual()];
  const load = createDeduper(fn);
  const calls = [leaver, foreignSignal()].map(({ signal }) => outcome(load({ signal })));
  leaver.abort("left");
  assertFalse(fn.runs[0].signal.aborted);
  fn.runs[0].resolve("value");
  assertEquals(await Promise.all(calls), [{ error: "left" }, { value: "value" }]);
});

Deno.test("createFetch heeds a foreign signal, and gives fetch a native one", async () => {
  const [{ signal, abort }, fetch] = [foreignSignal(), mock(stall)];
  const call = outcome(createFetch({ fetch })(A, { signal }));
  abort();
  assertEquals((await call).error.name, "AbortError");
  assertEquals(fetch.calls[0][1].signal.aborted, true);
});

Deno.test("keys leave a foreign signal out, and read a foreign buffer", async () => {
  assertEquals(byArgs("id", { signal: foreignSignal().signal }), byArgs("id"));
  const load = createBatchedPromise(counter());
  const buffers = runInNewContext("[1, 1, 2].map((byte) => new Uint8Array([byte]).buffer)");
  assertEquals(await Promise.all(Array.from(buffers, (data) => load(data, foreignSignal().signal))), [1, 1, 2]);
});

Deno.test("data that only looks like a signal, or refuses to be read, is passed on as it is", async () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  for (const arg of [{ aborted: true }, { signal: { aborted: true } }, { aborted: 1, addEventListener() {} }, proxy]) {
    const count = createTimekeeper((...args) => args.filter((given) => given === arg).length, { timeout: 60_000 });
    assertEquals(await count(arg, arg), 2);
  }
});

const ERRORS = {
  "an error of this realm": () => new Error("none"),
  "an error of another realm": () => runInNewContext("new (class NotFound extends TypeError {})('none')"),
  "a DOMException": () => new DOMException("none"),
};

const RESULTS = {
  "an array": (values) => values,
  "promises": (values) => values.map((value) => Promise.resolve(value)),
  "promises of another realm": (values) => values.map(runInNewContext("async (value) => value")),
  "a Map of another realm": (values) => runInNewContext("(values) => new Map(values.entries())")(values),
};

for (const [kind, makeError] of Object.entries(ERRORS)) {
  for (const [form, pack] of Object.entries(RESULTS)) {
    Deno.test(`${kind} in a batch of ${form} rejects its caller alone`, async () => {
      const [error, row] = [makeError(), { name: "Error", message: "a row", stack: "of plates" }];
      const load = createBatcher(() => pack([error, row]));
      const [first, second] = await Promise.all([0, 1].map((index) => outcome(load(index))));
      assertStrictEquals(first.error, error);
      assertStrictEquals(second.value, row);
    });
  }
}
