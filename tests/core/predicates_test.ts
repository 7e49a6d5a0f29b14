/** Predicates that return a promise. */

import { assertEquals, assertRejects } from "@std/assert";
import { createBreaker, createCacher, createRetryer, guard, inspect, resetCacher } from "@aid/async";
import * as kintsugi from "@aid/async/compat/kintsugi";
import * as tools from "@aid/async/compat/promise-tools";
import { createFetch } from "@aid/async/http";
import { A, half, mock, serve, slow, until } from "../http/support.ts";
import { advance, fakeTime, flush } from "../support/time.ts";
import { after, counter, first, hang, manual, outcome, outcomeWithin, spy, throwing, track } from "../support/calls.ts";

const retry = { maxRetries: 1, retryDelays: [0] };
const isOpen = (wrapper) => inspect(wrapper).some(({ state }) => state === "open");

/** Makes a call, and gives whether it ran `fn` again. */
async function repeats(fn, call) {
  await call();
  return fn.calls.length > 1;
}

async function opens(wrapper, ...args) {
  await outcome(wrapper(...args));
  return isOpen(wrapper);
}

/** Each uses `predicate`, and gives whether the guard took its answer for true. */
const USES = {
  "a retryer's isBadResult": (isBadResult, fn = spy()) => repeats(fn, createRetryer(fn, { isBadResult })),
  "a breaker's isBadResult": (isBadResult) => opens(createBreaker(first, { minCalls: 1, isBadResult })),
  "a breaker's isFailure": (isFailure) => opens(createBreaker(throwing("down"), { minCalls: 1, isFailure })),
  "isBadResult in admission": (isBadResult) =>
    opens(guard(first, { breaker: { minCalls: 1, isBadResult }, limit: { concurrency: 1 } })),
  async "a cacher's shouldCache"(shouldCache) {
    const get = createCacher(counter(), { shouldCache });
    return await get() === await get();
  },
  "createFetch's retry.isBadResult": (isBadResult, fetch = mock(200)) =>
    repeats(fetch, () => createFetch({ fetch, retry: { ...retry, isBadResult } })(A)),
  "createFetch's breaker.isBadResult": (isBadResult) =>
    opens(createFetch({ fetch: mock(200), breaker: { minCalls: 1, isBadResult } }), A),
  async "the isBadResult of createFetch's hedger"(isBadResult) {
    const fetch = mock(slow(10, 200), slow(50, 201));
    const guarded = createFetch({ fetch, retry: { maxRetries: 0, isBadResult }, hedge: { delay: 1 } });
    return (await guarded(A)).status === 201;
  },
  "kintsugi's shouldRetry": (predicate, fn = spy(kintsugi.result.ok)) =>
    repeats(fn, kintsugi.withRetry(fn, { firstDelayMs: 1, shouldRetry: (_, retry) => retry === 0 && predicate() })),
  async "kintsugi's shouldCache"(shouldCache) {
    const get = kintsugi.withCache(counter(), { shouldCache });
    return await get() === await get();
  },
  async "kintsugi's shouldInvalidateCache"(shouldInvalidateCache) {
    const get = kintsugi.withCache(counter(), { shouldCache: () => true, shouldInvalidateCache });
    return await get() !== await get();
  },
  async "kintsugi's isFailureResponse"(isFailureResponse) {
    const call = kintsugi.withCircuitBreaker(kintsugi.result.ok, { volumeThreshold: 1, isFailureResponse });
    await call();
    return (await call()).isFailure;
  },
  "promise-tools' retry predicate": (predicate, fn = spy()) =>
    repeats(fn, () => outcome(tools.withRetry(fn, predicate, { limit: 1, timeout: 0 })())),
};

const FORMS = {
  "a promise": (answer) => after(5, answer),
  "a thenable": (answer) => ({ then: (resolve) => resolve(answer) }),
};

for (const [name, use] of Object.entries(USES)) {
  for (const [form, give] of Object.entries(FORMS)) {
    Deno.test(`${name} may answer with ${form}`, async () => {
      using time = fakeTime();
      for (const answer of [false, true]) {
        assertEquals((await outcomeWithin(time, 100, use(() => give(answer)))).value, answer);
      }
    });
  }
}

Deno.test("a predicate that rejects fails its call, and leaves nothing held, counted or stored", async () => {
  const broken = () => Promise.reject(new Error("broken"));
  const breaker = { minCalls: 1, isBadResult: broken };
  const stack = guard(first, { breaker, limit: { concurrency: 1 } });
  const cacher = createCacher(first, { shouldCache: broken, cacheRejection: true });
  for (const call of [stack, cacher, createBreaker(first, breaker), createRetryer(first, { isBadResult: broken })]) {
    await assertRejects(() => call(), Error, "broken");
  }
  assertEquals(inspect(stack), [{ guard: "breaker", state: "closed" }, { guard: "limiter", running: 0, queued: 0 }]);
  assertEquals(inspect(cacher)[0].size, 0);
});

Deno.test("a slot is held until the verdict, so the result that opens the breaker lets no other call start", async () => {
  using time = fakeTime();
  const fn = spy(first);
  const call = guard(fn, { breaker: { minCalls: 1, isBadResult: () => after(5, true) }, limit: { concurrency: 1 } });
  const calls = [track(call(1)), track(call(2))];
  await advance(time, 5);
  assertEquals(fn.calls, [[1]]);
  assertEquals(calls[0].value, 1);
  assertEquals(calls[1].error.name, "BreakerOpenError");
});

Deno.test("a call that aborts while isBadResult thinks is not retried", async () => {
  using time = fakeTime();
  const [fn, onEvent, controller] = [spy(), spy(), new AbortController()];
  track(createRetryer(fn, { isBadResult: () => after(5, true), onEvent })(controller.signal));
  await advance(time, 1);
  controller.abort();
  await advance(time, 50);
  assertEquals({ attempts: fn.calls.length, events: onEvent.calls }, { attempts: 1, events: [] });
});

Deno.test("while shouldCache thinks, callers join the load, and a reset still outdates it", async () => {
  using time = fakeTime();
  const shouldCache = manual();
  const get = createCacher(counter(), { shouldCache });
  const calls = [get()];
  await flush(time);
  calls.push(get());
  resetCacher(get);
  shouldCache.runs[0].resolve(true);
  assertEquals(await Promise.all(calls), [1, 1]);
  assertEquals(inspect(get)[0].size, 0);
});

for (const [name, fn] of [["isBadResult", first], ["isFailure", throwing("down")]]) {
  Deno.test(`a call that ends while ${name} hangs gives up its slot, and counts neither way`, async () => {
    using time = fakeTime();
    const call = guard(fn, { breaker: { minCalls: 1, [name]: hang }, limit: { concurrency: 1 }, deadline: 10 });
    track(call());
    await advance(time, 10);
    assertEquals(inspect(call).slice(1), [
      { guard: "breaker", state: "closed" },
      { guard: "limiter", running: 0, queued: 0 },
    ]);
  });
}

Deno.test("a predicate that aborts its call and then rejects causes no unhandled rejection", async () => {
  using time = fakeTime();
  const controller = new AbortController();
  const isBadResult = () => (controller.abort("left"), after(5).then(throwing("broken")));
  const call = track(createBreaker(first, { isBadResult })(controller.signal));
  await advance(time, 10);
  assertEquals(call, { error: "left" });
});

for (const guardName of ["retry", "breaker"]) {
  Deno.test(`an abort closes the connection whose body ${guardName}.isBadResult is still reading`, async () => {
    await using server = await serve(half(200));
    const isBadResult = spy(async (response) => await response.clone().text() === "bad");
    const controller = new AbortController();
    const call = outcome(
      createFetch({ [guardName]: { isBadResult }, timeout: 60_000 })(server.url, { signal: controller.signal }),
    );
    await until(() => isBadResult.calls.length > 0);
    controller.abort("left");
    assertEquals(await call, { error: "left" });
    await until(() => server.seen[0].closed);
  });
}

Deno.test("a clone that is read in the background is left to its reader when the call aborts", async () => {
  await using server = await serve(half(503));
  const reads = [];
  const isBadResult = (response) => reads.push(response.clone().text()) > 0;
  const guarded = createFetch({ retry: { isBadResult, retryDelays: [60_000] }, limit: { concurrency: 1 } });
  const controller = new AbortController();
  const call = outcome(guarded(server.url, { signal: controller.signal }));
  await until(() => reads.length > 0);
  controller.abort("left");
  assertEquals(await call, { error: "left" });
  server.seen[0].response.end("more");
  assertEquals(await reads[0], "halfmore");
});
