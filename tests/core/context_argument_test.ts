/** A guard's signal in a context object, which the user's code hands to other wrappers before their last argument. */

import { types } from "node:util";
import { assert, assertEquals, assertFalse, assertStrictEquals } from "@std/assert";
import { createCacher, createHedger, createRetryer, createTimekeeper, guard, sleep } from "@aid/async";
import { advance, fakeTime } from "../support/time.ts";
import { first, hang, spy, track } from "../support/calls.ts";
import { GUARDS } from "../support/guards.ts";

/** Runs `job(context)` under a time limit, whose signal is in `context`. */
function inContext(job, timeout = 10) {
  return track(createTimekeeper(job, { timeout, signalAt: 0 })());
}

for (const [name, wrap] of Object.entries(GUARDS)) {
  for (const [form, carry] of Object.entries({ context: first, signal: ({ signal }) => signal })) {
    Deno.test(`a clean-up in a ${name} runs after a timeout, and gets the aborted ${form} as it is`, async () => {
      using time = fakeTime();
      const fn = spy();
      const unlock = wrap(fn);
      let given;
      inContext((context) => sleep(99, context).finally(() => unlock(given = carry(context), "id")));
      await advance(time, 10);
      assertEquals(fn.calls.length, 1);
      assertStrictEquals(fn.calls[0][0], given);
    });
  }

  Deno.test(`what fn writes to its context through a ${name} reaches the caller`, async () => {
    using time = fakeTime();
    const write = (context, rows) => context.rows = rows;
    const loads = [wrap(write), wrap(createTimekeeper(write, { timeout: 5 })), createCacher(wrap(write))];
    const job = inContext(async (context) => {
      const seen = [];
      for (const [index, load] of loads.entries()) seen.push(await load(context, index).then(() => context.rows));
      return seen;
    });
    await advance(time, 0);
    assertEquals(job, { value: [0, 1, 2] });
  });
}

const UNSHARED = {
  timekeeper: GUARDS.timekeeper,
  hedger: GUARDS.hedger,
  stack: (fn) => guard(fn, { deadline: 99, retry: {}, timeout: 50 }),
};

for (const [name, wrap] of Object.entries(UNSHARED)) {
  Deno.test(`a ${name} passes the very context on, even if its signal is the last argument too`, async () => {
    using time = fakeTime();
    const isSame = createRetryer(async (context) => [
      await wrap(first)(context, "id") === context,
      await wrap(first)(context, context.signal) === context,
    ]);
    const job = inContext(isSame);
    await advance(time, 0);
    assertEquals(job, { value: [true, true] });
  });
}

Deno.test("a wrapper with signalAt is cancelled by the aborted signal there", async () => {
  using time = fakeTime();
  const fn = spy();
  const unlock = guard(fn, { retry: {}, signalAt: 0 });
  inContext((context) => sleep(99, context).finally(() => unlock(context, "id")));
  await advance(time, 10);
  assertEquals(fn.calls, []);
});

Deno.test("each of the wrappers that are nested directly can abort fn, with one signalAt", async () => {
  using time = fakeTime();
  const fn = spy(hang);
  const inner = createRetryer(createHedger(createTimekeeper(fn, { timeout: 5 }), { delay: 99 }), { maxRetries: 0 });
  track(createTimekeeper(inner, { timeout: 99, signalAt: 0 })({}, "id"));
  await advance(time, 5);
  assert(fn.calls[0][0].signal.aborted);
});

for (const [kind, prepare] of Object.entries({ "a context": first, "a frozen context": Object.freeze })) {
  Deno.test(`shared work that began with ${kind} is retried under a live signal once that caller has left`, async () => {
    using time = fakeTime();
    const fn = spy((context) => sleep(20, { ...context }).then(() => fn.calls.length > 1 || Promise.reject("busy")));
    const load = guard(fn, { dedupe: { keyFn: (_context, id) => id }, retry: {} });
    inContext((context) => load(prepare(context), "id"));
    const patient = inContext((context) => load(context, "id"), 99);
    await advance(time, 50);
    assertEquals(patient, { value: true });
    assertFalse(fn.calls[1][0].signal.aborted);
  });
}

/** What `fn` may do with the view that a cacher gives it. Each returns whether that has worked. */
const USES = {
  "replace its signal, and leave the caller's alone"(view, context) {
    const [own, { signal }] = [context.signal, new AbortController()];
    view.signal = signal;
    return view.signal === signal && context.signal === own;
  },
  "delete its properties"(view, context) {
    delete view.signal;
    delete view.user;
    return view.signal === undefined && Object.keys(context).join() === "signal";
  },
  "freeze it": (view, context) => ({ ...Object.freeze(view) }).user === "ada" && view.signal !== context.signal,
  "see what the caller does to the context meanwhile"(view, context) {
    Object.freeze(Object.assign(context, { user: "bob", rows: 5 }));
    return view.user === "bob" && view.rows === 5 && view.signal !== context.signal;
  },
};

for (const [name, use] of Object.entries(USES)) {
  Deno.test(`shared work that is given a context can ${name}`, async () => {
    using time = fakeTime();
    const job = inContext((context) =>
      createCacher((view) => use(view, context))(Object.assign(context, { user: "ada" }), 1)
    );
    await advance(time, 0);
    assertEquals(job, { value: true });
  });
}

Deno.test("between wrappers that are nested directly, the options stay an ordinary object", async () => {
  const isProxy = createCacher((options) => types.isProxy(options));
  assertFalse(await createTimekeeper(isProxy, { timeout: 60_000, signalAt: 0 })({}, "id"));
});
