import { assert, assertEquals, assertFalse, assertInstanceOf, assertRejects, assertStrictEquals } from "@std/assert";
import {
  createCacher,
  createDeduper,
  createLimiter,
  createRetryer,
  createTimekeeper,
  guard,
  inspect,
} from "@aid/async";
import { advance, fakeTime, flush, hasTimer } from "../support/time.ts";
import { counter, first, hang, manual, outcome, spy, track, watchedController } from "../support/calls.ts";
import { GUARDS } from "../support/guards.ts";

const STOPS_WORK = ["superseder", "timekeeper", "hedger", "stack", "paced stack"];
const SHARES_WORK = ["cacher", "deduper", "stack"];
const FORMS = {
  "a signal": (signal) => signal,
  "an object": (signal) => Object.freeze({ signal, other: 1 }),
  "an object with no prototype": (signal) => Object.assign(Object.create(null), { signal, other: 1 }),
};

for (const [name, wrap] of Object.entries(GUARDS)) {
  for (const [form, carry] of Object.entries(FORMS)) {
    Deno.test(`a ${name} rejects at once when ${form} aborts, and tells the work`, async () => {
      using time = fakeTime();
      const [fn, controller] = [manual(), watchedController()];
      const last = carry(controller.signal);
      const call = track(wrap(fn)("id", last));
      const [{ args, signal, reject }] = fn.runs;
      const copied = STOPS_WORK.includes(name) || SHARES_WORK.includes(name);
      assertEquals(args.length, 2);
      assertEquals(args[0], "id");
      assertEquals(args[1].other, last.other);
      assertEquals(
        { isNewArgument: args[1] !== last, isNewSignal: signal !== controller.signal },
        { isNewArgument: copied, isNewSignal: copied },
      );
      controller.abort("left");
      await flush(time);
      assertEquals(call, { error: "left" });
      assertEquals(signal.reason, "left");
      assertEquals(controller.listeners, 0);
      assertFalse(hasTimer(time));
      // The runtime fails the test if this goes unhandled.
      reject(new Error("late"));
      await advance(time, 5);
      assertEquals(fn.runs.length, 1);
    });
  }

  Deno.test(`a ${name} starts no work for a call that is already aborted`, async () => {
    const fn = spy();
    const wrapper = wrap(fn);
    await wrapper();
    assertEquals(await outcome(wrapper(AbortSignal.abort("left"))), { error: "left" });
    assertEquals(fn.calls.length, 1);
  });

  Deno.test(`a ${name} never aborts work that won`, async () => {
    using time = fakeTime();
    const controller = new AbortController();
    const wrapper = wrap(first);
    const signal = await wrapper(controller.signal);
    await wrapper(new AbortController().signal);
    await advance(time, 1e6);
    assertFalse(signal.aborted);
  });

  Deno.test(`a ${name} takes no notice of a signal in any other place`, async () => {
    const signal = AbortSignal.abort();
    class Job {
      signal = signal;
    }
    for (
      const args of [[signal, 1], [{ signal }, undefined], [new Job()], [[signal]], [{ signal: { aborted: true } }]]
    ) {
      assertEquals(await wrap(counter())(...args), 1);
    }
  });

  Deno.test(`20,000 calls to a ${name} put one listener on their signal, and all abort together`, async () => {
    using time = fakeTime();
    const controller = watchedController();
    const wrapper = wrap(hang);
    const calls = Array.from({ length: 20_000 }, () => wrapper(controller.signal).catch(first));
    assertEquals(controller.listeners, 1);
    controller.abort("left");
    assertEquals(new Set(await Promise.all(calls)), new Set(["left"]));
    assertEquals(controller.listeners, 0);
    assertFalse(hasTimer(time));
  });
}

for (const name of STOPS_WORK) {
  const argsOf = (...args) => GUARDS[name]((...given) => given, { signalAt: 1 })(...args);

  Deno.test(`signalAt makes a ${name} supply a signal in a copy of the options`, async () => {
    for (
      const args of [[], ["id"], ["id", null], ["id", { other: 1, signal: "none" }], [
        "id",
        Object.freeze({ other: 1, signal: undefined }),
        "more",
      ]]
    ) {
      const [id, { signal, ...options }, ...rest] = await argsOf(...args);
      assertInstanceOf(signal, AbortSignal);
      assertEquals(id, args[0]);
      assertEquals(options, args[1] ? { other: 1 } : {});
      assertEquals(rest, args.slice(2));
    }
  });

  Deno.test(`a ${name} follows a signal at signalAt that is not the last argument`, async () => {
    assertEquals(await outcome(argsOf("id", { signal: AbortSignal.abort("left") }, "more")), { error: "left" });
  });

  Deno.test(`a ${name} supplies one signal at signalAt and in the last argument, but cuts no other off`, async () => {
    const [last, other] = [new AbortController().signal, new AbortController().signal];
    for (const options of [undefined, {}, { signal: last }]) {
      const [, { signal }, given] = await argsOf("id", options, last);
      assert(signal === given && given !== last);
    }
    assertStrictEquals((await argsOf("id", { signal: other }, last))[1].signal, other);
  });

  Deno.test(`a ${name} refuses a call whose argument at signalAt is no object`, async () => {
    await assertRejects(() => argsOf("id", 5), TypeError, "Argument 1 (signalAt) must be an object, received 5");
  });
}

for (const name of SHARES_WORK) {
  Deno.test(`a ${name} aborts shared work only when every caller has left, and then starts afresh`, async () => {
    using time = fakeTime();
    const fn = manual();
    const get = GUARDS[name](fn);
    const controllers = [new AbortController(), new AbortController()];
    const calls = controllers.map(({ signal }) => outcome(get({ signal })));
    controllers[0].abort("first");
    assertEquals(await calls[0], { error: "first" });
    assertEquals(fn.runs[0].signal.aborted, false);
    controllers[1].abort("last");
    assertEquals(fn.runs[0].signal.reason, "last");
    const next = get();
    fn.runs[0].resolve("abandoned");
    await flush(time);
    fn.runs[1].resolve("fresh");
    assertEquals([await calls[1], await next], [{ error: "last" }, "fresh"]);
  });

  for (const position of [0, 1]) {
    Deno.test(`caller ${position} of a ${name}, who has no signal, never leaves`, async () => {
      const fn = manual();
      const get = GUARDS[name](fn);
      const controller = new AbortController();
      const calls = [0, 1].map((n) => outcome(get(n === position ? undefined : controller.signal)));
      controller.abort("left");
      assertFalse(fn.runs[0].signal?.aborted);
      fn.runs[0].resolve("shared");
      assertEquals([await calls[position], await calls[1 - position]], [{ value: "shared" }, { error: "left" }]);
    });
  }
}

Deno.test("the rejection of abandoned work is not cached", async () => {
  using time = fakeTime();
  const fn = manual();
  const get = createCacher(fn, { cacheRejection: true });
  const controller = new AbortController();
  track(get(controller.signal));
  controller.abort();
  fn.runs[0].reject("aborted");
  await flush(time);
  assertEquals(inspect(get)[0].size, 0);
});

Deno.test("a signal passes through nested guards and other people's wrappers", async () => {
  using time = fakeTime();
  const fn = manual();
  const inner = createLimiter(createDeduper(fn), { concurrency: 1 });
  const get = createTimekeeper(createRetryer((...args) => inner(...args)), { timeout: 5, signalAt: 0 });
  [get(), get()].forEach(track);
  await advance(time, 9);
  assertEquals(fn.runs.length, 1);
  assertEquals(fn.runs[0].signal.reason.name, "TimeoutError");
  assertEquals(inspect(inner)[0].queued, 0);
});

for (const name of ["cacher", "deduper", "superseder", "breaker", "limiter", "rateLimiter"]) {
  Deno.test(`a call that its own keyFn aborts starts no work, and leaves a ${name} usable`, async () => {
    using time = fakeTime();
    const controller = watchedController();
    const fn = spy(first);
    const wrapper = GUARDS[name](fn, { keyFn: () => controller.abort("left") ?? "key" });
    const call = track(wrapper("aborted", controller.signal));
    await flush(time);
    assertEquals(fn.calls, []);
    assertEquals(call, { error: "left" });
    assertEquals(await wrapper("next"), "next");
    assertEquals(controller.listeners, 0);
  });
}

Deno.test("a call that is aborted on its way down a stack starts no timer and no work", async () => {
  using time = fakeTime();
  for (const inner of [{ timeout: 5 }, { hedge: { delay: 5 } }, { limit: { concurrency: 1 } }]) {
    const [fn, controller] = [spy(), new AbortController()];
    track(guard(fn, { cache: { keyFn: () => 1, onEvent: () => controller.abort() }, ...inner })(controller.signal));
    assertFalse(hasTimer(time));
    assertEquals(fn.calls, []);
  }
  await flush(time);
});

Deno.test("a signal that outlives some calls still aborts the rest, and later ones", async () => {
  const controller = watchedController();
  const wrapper = createRetryer((work) => work());
  await wrapper(first, controller.signal);
  const waiting = outcome(wrapper(hang, controller.signal));
  await wrapper(first, controller.signal);
  controller.abort("left");
  assertEquals(await waiting, { error: "left" });
});
