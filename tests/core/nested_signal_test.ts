/** A signal that is not in the last argument, on its way through wrappers that are nested by hand. */

import { assertEquals, assertFalse, assertStrictEquals } from "@std/assert";
import { byArgs, createCacher, createDeduper, createRetryer, createTimekeeper, guard, inspect } from "@aid/async";
import { advance, fakeTime, flush, hasTimer } from "../support/time.ts";
import { hang, manual, outcome, spy, throwing, track } from "../support/calls.ts";
import { GUARDS } from "../support/guards.ts";

const LINKS = {
  directly: (inner) => inner,
  "through a closure": (inner) => (options, id) => inner({ ...options }, id),
};

for (const [link, reach] of Object.entries(LINKS)) {
  for (const [name, wrap] of Object.entries(GUARDS)) {
    Deno.test(`a timeout at signalAt 0 reaches a ${name} ${link}, and a retryer inside that`, async () => {
      using time = fakeTime();
      const fn = spy(throwing("down"));
      const inner = wrap(createRetryer(fn, { maxRetries: 99, retryDelays: [10] }));
      track(createTimekeeper(reach(inner), { timeout: 25, signalAt: 0 })({}, "id"));
      await advance(time, 25);
      assertEquals(fn.times, [0, 10, 20]);
      assertEquals(fn.calls[2][0].signal.aborted, true);
      assertEquals(fn.calls[2][1], "id");
      assertFalse(hasTimer(time));
    });
  }

  Deno.test(`one caller's timeout does not abort the work of a deduper that it reaches ${link}`, async () => {
    using time = fakeTime();
    const fn = manual();
    const load = createTimekeeper(reach(createDeduper(fn, { keyFn: byArgs })), { timeout: 10, signalAt: 0 });
    track(load({}, "id"));
    await advance(time, 5);
    track(load({}, "id"));
    await advance(time, 5);
    assertEquals(fn.runs.map(({ args }) => args[0].signal.aborted), [false]);
    await advance(time, 5);
    assertEquals(fn.runs.map(({ args }) => args[0].signal.aborted), [true]);
  });
}

for (const [name, wrap] of Object.entries(GUARDS)) {
  Deno.test(`a ${name} heeds the caller's signal at the signalAt of a wrapper inside it`, async () => {
    using time = fakeTime();
    const [fn, controller] = [spy(hang), new AbortController()];
    const wrapper = wrap(createRetryer(createTimekeeper(fn, { timeout: 500, signalAt: 0 })));
    const call = track(wrapper({ signal: controller.signal }, "id"));
    controller.abort("left");
    await flush(time);
    assertEquals(call, { error: "left" });
    assertEquals(fn.calls[0][0].signal.reason, "left");
    assertFalse(hasTimer(time));
  });
}

Deno.test("a wrapper does not supply a signal just because one inside it has signalAt", async () => {
  using time = fakeTime();
  const fn = manual();
  const get = createTimekeeper(createCacher(fn, { signalAt: 0 }), { timeout: 10 });
  track(get({}, "id"));
  await advance(time, 10);
  fn.runs[0].resolve("late");
  await flush(time);
  assertEquals(inspect(get)[1].size, 1);
});

const SHARERS = {
  createCacher: (fn, options) => createCacher(fn, options),
  createDeduper: (fn, options) => createDeduper(fn, options),
  "a stack's cache": (fn, cache) => guard(fn, { cache }),
  "a stack's dedupe": (fn, dedupe) => guard(fn, { dedupe }),
};

for (const [name, wrap] of Object.entries(SHARERS)) {
  for (const [form, carry] of [["in options", (signal) => ({ signal })], ["alone", (signal) => signal]]) {
    Deno.test(`${name} with signalAt aborts the work only once every signal ${form} has`, async () => {
      const [fn, ada, bob] = [spy(hang), new AbortController(), new AbortController()];
      const load = wrap(fn, { keyFn: byArgs, signalAt: 0 });
      const calls = [ada, bob].map(({ signal }) => outcome(load(carry(signal), "id")));
      const [[given]] = fn.calls;
      const signal = form === "alone" ? given : given.signal;
      ada.abort("Ada left");
      assertFalse(signal.aborted);
      bob.abort("Bob left");
      assertEquals(await Promise.all(calls), [{ error: "Ada left" }, { error: "Bob left" }]);
      assertEquals(signal.reason, "Bob left");
      assertEquals(fn.calls.length, 1);
    });
  }
}

Deno.test("a signal that stands in two arguments is replaced in both", () => {
  const [fn, { signal }] = [spy(hang), new AbortController()];
  createDeduper(fn)({ signal }, "id", signal);
  const [[options, , last]] = fn.calls;
  assertStrictEquals(options.signal, last);
  assertFalse(last === signal);
});
