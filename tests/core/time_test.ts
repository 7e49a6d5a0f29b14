import { assert, assertEquals, assertFalse, assertInstanceOf, assertRejects } from "@std/assert";
import {
  createBatcher,
  createBreaker,
  createCacher,
  createHedger,
  createLimiter,
  createRateLimiter,
  createRetryer,
  createTimekeeper,
  guard,
  inspect,
  sleep,
  TimeoutError,
} from "@aid/async";
import { createCache } from "@aid/async/compat/promises-fn-utils";
import { advance, fakeTime, flush, hasTimer, overlay, setClockBack } from "../support/time.ts";
import {
  counter,
  first,
  hang,
  outcome,
  outcomeWithin,
  replace,
  spy,
  throwing,
  track,
  watchedController,
} from "../support/calls.ts";

/** The longest delay that `setTimeout` takes. */
const LONGEST_TIMEOUT = 2 ** 31 - 1;

const LONG = 2 ** 32 + 5;

/** Each does something `ms` after it is called. */
const WAITS = {
  sleep: (ms, options) => sleep(ms, options),
  timeout: (ms, options) => createTimekeeper(hang, { timeout: ms })(options),
  "retry delay": (ms, options) => createRetryer(throwing("down"), { retryDelays: [ms] })(options),
  "hedge delay": (ms, options) => {
    const steps = [hang, first];
    return createHedger(() => steps.shift()(), { delay: ms })(options);
  },
  "batch delay": (ms, options) => createBatcher(first, { delay: ms })(1, options),
  queueTimeout: (ms, options) => {
    const work = createLimiter(hang, { concurrency: 1, queueTimeout: ms });
    work();
    return work(options);
  },
  "rate interval": (ms, options) => {
    const send = createRateLimiter(first, { limit: 1, interval: ms });
    send();
    return send(options);
  },
};

for (const [name, wait] of Object.entries(WAITS)) {
  Deno.test(`a ${name} beyond 2^31 is honoured, in steps that setTimeout can take`, async () => {
    using time = fakeTime();
    const arrival = advance(time, 2 * LONG);
    const timers = spy(setTimeout);
    using _timers = overlay("setTimeout", timers);
    const at = outcome(wait(LONG)).then(Date.now);
    await arrival;
    assertEquals(await at, LONG);
    assertEquals(timers.calls.map(([, ms]) => ms), [LONGEST_TIMEOUT, LONGEST_TIMEOUT, LONG - 2 * LONGEST_TIMEOUT]);
  });

  Deno.test(`a long ${name} that is aborted half way leaves no timer`, async () => {
    using time = fakeTime();
    const controller = new AbortController();
    track(wait(LONG, controller.signal));
    await advance(time, 2 ** 31);
    controller.abort();
    await flush(time);
    assertFalse(hasTimer(time));
  });

  Deno.test(`a ${name} of Infinity is never, and needs no timer`, async () => {
    using time = fakeTime();
    const call = track(wait(Infinity));
    await flush(time);
    assertFalse(hasTimer(time));
    assertEquals(call, {});
  });

  Deno.test(`a clock that is set back does not lengthen a ${name}`, async () => {
    using time = fakeTime();
    const at = outcome(wait(100)).then(() => time.now);
    await advance(time, 50);
    using _clock = setClockBack(1e6);
    await advance(time, 50);
    assertEquals(await at, 100);
  });
}

Deno.test("retry delays and time limits need only setTimeout", async () => {
  using time = fakeTime();
  using _date = overlay("Date", undefined);
  const call = track(guard(hang, { retry: { retryDelays: [10] }, timeout: 5 })());
  await advance(time, 20);
  assertInstanceOf(call.error, TimeoutError);
});

Deno.test("a clock that is set back does not lengthen a ttl or a cooldown", async () => {
  using time = fakeTime();
  const get = createCacher(counter(), { ttl: 100 });
  const call = createBreaker(throwing("down"), { minCalls: 1, cooldown: 100 });
  const look = async () => ({ cached: await get(), breaker: inspect(call)[0].state });
  await Promise.all([get(), outcome(call())]);
  await advance(time, 60);
  await look();
  using _clock = setClockBack(1e6);
  await look();
  await advance(time, 39);
  assertEquals(await look(), { cached: 1, breaker: "open" });
  await advance(time, 1);
  assertEquals(await look(), { cached: 2, breaker: "half-open" });
});

/** Each makes a guard that remembers something for a minute, and gives the test of whether it still does. */
const MEMORIES = {
  async cache() {
    const get = createCacher(counter(), { ttl: 60_000 });
    await get();
    return async () => await get() === 1;
  },
  async quota() {
    const send = createRateLimiter(first, { limit: 1, interval: 60_000, maxQueue: 0 });
    await send();
    return async () => "error" in await outcome(send());
  },
  async cooldown() {
    const call = createBreaker(throwing("down"), { minCalls: 1, cooldown: 60_000 });
    await outcome(call());
    return () => inspect(call)[0].state === "open";
  },
  async "drop-in cache"() {
    const get = createCache({ ttl: 60_000 })(counter());
    await get();
    return async () => await get() === 1;
  },
};

const HOUR = 3_600_000;

for (const [name, remember] of Object.entries(MEMORIES)) {
  for (const steps of [[HOUR], [HOUR, 2 * HOUR], [50, HOUR]]) {
    Deno.test(`a ${name} does not age while only others see the clock go back by ${steps} and return`, async () => {
      using time = fakeTime();
      const other = createCacher(counter(), { ttl: 1 });
      const remembers = await remember();
      const changes = [];
      for (const step of steps) {
        changes.unshift(setClockBack(step));
        await other();
      }
      for (const change of changes) change[Symbol.dispose]();
      await other();
      await advance(time, 59_900);
      assert(await remembers());
      await advance(time, 100);
      assertFalse(await remembers());
    });
  }

  Deno.test(`a ${name} does not age when the clock returns a second short`, async () => {
    using _time = fakeTime();
    const other = createCacher(counter(), { ttl: 1 });
    const remembers = await remember();
    {
      using _back = setClockBack(HOUR);
      await other();
    }
    using _short = setClockBack(1_000);
    assert(await remembers());
  });

  Deno.test(`a ${name} does not take a long idle time for the return of a clock that stays back`, async () => {
    using time = fakeTime();
    using _monotonic = replace(performance, "now", () => time.now);
    const other = createCacher(counter(), { ttl: 1 });
    const remembers = await remember();
    using _clock = setClockBack(HOUR);
    await other();
    await advance(time, HOUR);
    assertFalse(await remembers());
  });

  Deno.test(`a ${name} that is made while the clock is back lasts its time, however long that takes`, async () => {
    using time = fakeTime();
    await remember();
    using _clock = setClockBack(60_000);
    const remembers = await remember();
    await advance(time, 60_000);
    assertFalse(await remembers());
  });
}

Deno.test("a fractional interval under load never gives setTimeout a negative delay", async () => {
  using time = fakeTime();
  const send = guard(first, {
    rateLimit: { limit: 1, interval: 1000 / 300, queueTimeout: 1000 / 7 },
    limit: { concurrency: 2 },
  });
  const timers = spy(setTimeout);
  using _timers = overlay("setTimeout", timers);
  // Under load the clock moves between any two readings.
  let drift = 0;
  const get = (target, name) => name === "now" ? () => target.now() + (drift += 2) : target[name];
  using _date = overlay("Date", new Proxy(Date, { get }));
  const calls = Array.from({ length: 50 }, () => outcome(send()));
  await advance(time, 1_000);
  await Promise.all(calls);
  assertEquals(timers.calls.filter(([, ms]) => ms < 0), []);
});

Deno.test("sleep takes a signal in either form, and lets go of it", async () => {
  using time = fakeTime();
  const controller = watchedController();
  const { signal } = controller;
  assertEquals(await outcomeWithin(time, 9, sleep(5, { signal })), { value: undefined, at: 5 });
  assertEquals(controller.listeners, 0);
  const naps = [sleep(5, { signal }), sleep(5, signal)].map(outcome);
  controller.abort("wake");
  naps.push(outcome(sleep(5, signal)));
  assertFalse(hasTimer(time));
  assertEquals(await Promise.all(naps), Array(3).fill({ error: "wake" }));
});

Deno.test("sleep takes a null signal for none, and rejects bad input", async () => {
  await sleep(0, { signal: null });
  await assertRejects(() => sleep(-1), RangeError, "sleep: ms must be a number of 0 or more");
  await assertRejects(
    () => sleep(1, { signal: new AbortController() }),
    TypeError,
    "sleep: signal must be an AbortSignal",
  );
});
