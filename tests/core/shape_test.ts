import { assert, assertEquals, assertFalse, assertInstanceOf, assertRejects, assertStrictEquals } from "@std/assert";
import {
  backoff,
  createBreaker,
  createCacher,
  createDeduper,
  createLimiter,
  createRateLimiter,
  createRetryer,
  createSuperseder,
} from "@aid/async";
import { advance, fakeTime, hasTimer } from "../support/time.ts";
import { counter, hang, manual, outcome, replace, spy, throwing, track, watchedController } from "../support/calls.ts";
import { GUARDS } from "../support/guards.ts";

const KEYED = ["cacher", "deduper", "superseder", "breaker", "limiter", "rateLimiter"];

for (const [name, wrap] of Object.entries(GUARDS)) {
  Deno.test(`a ${name} passes on this and the very same arguments`, async () => {
    const [self, args] = [{}, [1, undefined, { signal: "no signal" }]];
    const seen = await wrap(function (...given) {
      return { self: this, args: given };
    }).apply(self, args);
    assertStrictEquals(seen.self, self);
    assertEquals(seen.args.map((value, index) => value === args[index]), [true, true, true]);
  });

  Deno.test(`a ${name} returns a promise for a plain value and for a thenable`, async () => {
    for (const result of [7, { then: (resolve) => resolve(7) }]) {
      const call = wrap(() => result)(null);
      assertInstanceOf(call, Promise);
      assertEquals(await call, 7);
    }
  });

  Deno.test(`a ${name} rejects with whatever was thrown, and leaves no timer or listener`, async () => {
    using time = fakeTime();
    for (const error of [undefined, null, "text", 401, Object.freeze(new Error("frozen"))]) {
      for (const fn of [throwing(error), () => Promise.reject(error)]) {
        const controller = watchedController();
        const calls = [wrap(fn)(), wrap(fn)(controller.signal)].map(track);
        await advance(time, 1);
        assert(calls.every((call) => "error" in call && call.error === error));
        assertFalse(hasTimer(time));
        assertEquals(controller.listeners, 0);
      }
    }
  });

  Deno.test(`a ${name} leaves no timer or listener after a success`, async () => {
    using time = fakeTime();
    const controller = watchedController();
    const wrapper = wrap(counter());
    await Promise.all([wrapper(controller.signal), wrapper(controller.signal), wrapper()]);
    assertFalse(hasTimer(time));
    assertEquals(controller.listeners, 0);
  });

  Deno.test(`wrapping in a ${name} starts no timer, controller or random number`, () => {
    const started = spy();
    using _timer = replace(globalThis, "setTimeout", started);
    using _controller = replace(globalThis, "AbortController", started);
    using _random = replace(Math, "random", started);
    wrap(createRetryer(hang, { retryDelays: backoff() }));
    assertEquals(started.calls, []);
  });

  Deno.test(`a ${name} makes no controller for a call with no signal`, async () => {
    const made = spy();
    using _controller = replace(globalThis, "AbortController", made);
    assertEquals(await wrap(counter())(), 1);
    assertEquals(made.calls, []);
  });
}

for (const name of KEYED) {
  Deno.test(`a bad key rejects that call to a ${name} alone`, async () => {
    const fn = manual();
    const wrapper = GUARDS[name](fn, { keyFn: (key) => key() });
    const good = wrapper(() => "key");
    const rule = "The result of keyFn must be neither null nor undefined, received ";
    await assertRejects(() => wrapper(() => null), TypeError, rule + "null");
    await assertRejects(() => wrapper(() => undefined), TypeError, rule + "undefined");
    assertEquals(await outcome(wrapper(throwing("bug"))), { error: "bug" });
    fn.runs[0].resolve("fine");
    assertEquals(await good, "fine");
    assertEquals(fn.runs.length, 1);
  });

  Deno.test(`a ${name}'s keyFn gets this and every argument, and may be inherited`, async () => {
    const create = {
      cacher: createCacher,
      deduper: createDeduper,
      superseder: createSuperseder,
      breaker: createBreaker,
      limiter: createLimiter,
      rateLimiter: createRateLimiter,
    }[name];
    const seen = [];
    class Options {
      concurrency = 1;
      limit = 1;
      interval = 1;
      keyFn(...args) {
        return seen.push({ self: this, args });
      }
    }
    await create(counter(), new Options()).call("self", 1, 2);
    assertEquals(seen, [{ self: "self", args: [1, 2] }]);
  });
}

for (const [name, wrap] of Object.entries(GUARDS)) {
  Deno.test(`a ${name} has the name of its function`, () => {
    assertEquals([wrap(hang).name, wrap(wrap(hang)).name], ["hang", "hang"]);
  });
}
