import { hof } from "@aid/async/compat/async-await-utils";
import * as kintsugi from "@aid/async/compat/kintsugi";
import * as tools from "@aid/async/compat/promise-tools";
import * as utils from "@aid/async/compat/promises-fn-utils";
import { assertEquals, assertFalse, assertInstanceOf, assertStrictEquals } from "@std/assert";
import { fakeTime, hasTimer } from "../support/time.ts";
import { outcome, spy, throwing } from "../support/calls.ts";

const HOLDER = "the object that holds the wrapper";

/** Each wrapper, and the `this` that it gives its function. */
const WRAPPERS = {
  "createCache": [utils.createCache({ ttl: 1_000 }), undefined],
  "createRetryPolicy": [utils.createRetryPolicy({ retries: 0, retryTime: 1 }), undefined],
  "createBatchedPromise": [utils.createBatchedPromise, undefined],
  "queuingTask": [utils.queuingTask, undefined],
  "justOnce": [utils.justOnce, undefined],
  "kintsugi withCache": [kintsugi.withCache, HOLDER],
  "kintsugi withRetry": [kintsugi.withRetry, HOLDER],
  "kintsugi withTimeout": [kintsugi.withTimeout, HOLDER],
  "withCircuitBreaker": [kintsugi.withCircuitBreaker, HOLDER],
  "reusePromise": [kintsugi.reusePromise, HOLDER],
  "withPool": [kintsugi.withPool, undefined],
  "promise-tools withCache": [(fn) => tools.withCache(fn, () => "key", 1_000), undefined],
  "promise-tools withTimeout": [(fn) => tools.withTimeout(fn, 1_000), undefined],
  "promise-tools withRetry": [(fn) => tools.withRetry(fn, () => false), undefined],
  "guarded": [(fn) => hof.guarded(fn, { log() {} }), null],
  "resilient": [hof.resilient, null],
  "timed": [hof.timed, null],
  "resilientTimed": [hof.resilientTimed, null],
  "reuseInFlight": [hof.reuseInFlight, HOLDER],
  "throttled": [hof.throttled, undefined],
};

for (const [name, [wrap, self]] of Object.entries(WRAPPERS)) {
  Deno.test(`${name} gives a promise for a plain value or a thenable, and leaves no timer`, async () => {
    using time = fakeTime();
    for (const [returned, value] of [[7, 7], [undefined, undefined], [{ then: (resolve) => resolve(8) }, 8]]) {
      const promise = wrap(() => returned)();
      assertInstanceOf(promise, Promise);
      assertEquals(await promise, value);
    }
    assertFalse(hasTimer(time));
  });

  Deno.test(`${name} calls its function with ${self} as this`, async () => {
    const wrapper = wrap(function () {
      return { self: this };
    });
    assertStrictEquals((await wrapper.call(HOLDER)).self, self);
  });

  Deno.test(`${name} passes every argument untouched, an aborted signal included`, async () => {
    const signal = AbortSignal.abort();
    const cycle = { self: {} };
    cycle.self = cycle;
    for (const last of [signal, { signal }]) {
      const fn = spy(() => "ran");
      const args = [new (class Point {})(), () => {}, Symbol("s"), 1n, cycle, Object.create(null), last];
      assertEquals(await wrap(fn)(...args), "ran");
      assertEquals(fn.calls[0].map((arg, index) => arg === args[index]), args.map(() => true));
    }
  });

  if (name.startsWith("resilient")) continue;

  Deno.test(`${name} rejects with whatever is thrown or rejected, and leaves no timer`, async () => {
    using time = fakeTime();
    for (const error of [new Error("down"), "down", 0, undefined]) {
      assertEquals(await outcome(wrap(throwing(error))()), { error });
      assertEquals(await outcome(wrap(() => Promise.reject(error))()), { error });
    }
    assertFalse(hasTimer(time));
  });
}

Deno.test("every wrapper has the name of its function", () => {
  const misnamed = Object.entries(WRAPPERS).filter(([, [wrap]]) => wrap(outcome).name !== "outcome");
  assertEquals(misnamed.map(([name]) => name), []);
});
