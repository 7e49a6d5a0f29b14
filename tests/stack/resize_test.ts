import { assertEquals, assertFalse, assertThrows } from "@std/assert";
import * as aid from "@aid/async";
import { advance, fakeTime, flush, hasTimer } from "../support/time.ts";
import { first, hang, manual, spy, track } from "../support/calls.ts";

const { createLimiter, createRateLimiter, guard, inspect, setConcurrency, setRateLimit } = aid;

const LIMITERS = {
  alone: (fn, limit) => createLimiter(fn, limit),
  "in admission": (fn, limit) => guard(fn, { limit, pace: {} }),
};

for (const [form, wrap] of Object.entries(LIMITERS)) {
  Deno.test(`setConcurrency raises a limit ${form} at once, and lowers it as calls end`, async () => {
    using time = fakeTime();
    const fn = manual();
    const send = wrap(fn, { concurrency: 1 });
    for (let n = 0; n < 6; n++) send(n);
    setConcurrency(send, 3);
    await flush(time);
    setConcurrency(send, 2);
    const starts = [fn.runs.length];
    for (let n = 0; n < 3; n++) {
      fn.runs[n].resolve();
      await flush(time);
      starts.push(fn.runs.length);
    }
    assertEquals(starts, [3, 3, 4, 5]);
  });

  Deno.test(`setConcurrency reaches every key of a limit ${form}, later ones too`, async () => {
    using time = fakeTime();
    const fn = spy(hang);
    const send = wrap(fn, { concurrency: 1, keyFn: first });
    for (const key of "aaabbb") send(key);
    setConcurrency(send, 2);
    await flush(time);
    for (const key of "ccc") send(key);
    assertEquals(fn.calls.flat().join(""), "ababcc");
  });
}

Deno.test("setConcurrency changes only the outermost of nested limiters", () => {
  const total = createLimiter(hang, { concurrency: 3 });
  const perKey = createLimiter(total, { concurrency: 1, keyFn: first });
  setConcurrency(perKey, 2);
  for (const key of "aaabbb") perKey(key);
  assertEquals(inspect(perKey).map(({ running }) => running), [4, 3]);
});

Deno.test("setConcurrency checks its arguments", () => {
  const send = createLimiter(first, { concurrency: 1 });
  assertThrows(() => setConcurrency(send, 0), RangeError, "setConcurrency: concurrency must be a whole number of 1");
  assertThrows(() => setConcurrency(send, "2"), TypeError, "setConcurrency: concurrency must be");
  assertThrows(() => setConcurrency(aid.createPacer(first), 2), TypeError, "a policy that has a limiter");
});

const QUOTAS = {
  alone: (fn, rateLimit) => createRateLimiter(fn, rateLimit),
  "in admission": (fn, rateLimit) => guard(fn, { rateLimit, limit: { concurrency: 9 } }),
};

/** The first quota, the one that is set at 50 ms, and when five calls that came at 0 start. */
const CHANGES = {
  "a higher limit": [[2, 100], [3, 100], [0, 0, 50, 100, 100]],
  "a lower limit": [[2, 100], [1, 100], [0, 0, 100, 200, 300]],
  "a shorter interval": [[2, 100], [2, 60], [0, 0, 60, 60, 120]],
  "a longer interval": [[2, 100], [2, 200], [0, 0, 200, 200, 400]],
  "an interval that has passed": [[2, 100], [2, 10], [0, 0, 50, 50, 60]],
  "an end to an endless interval": [[2, Infinity], [2, 100], [0, 0, 150, 150, 250]],
  "an endless interval": [[2, 100], [3, Infinity], [0, 0, 50]],
};

for (const [form, wrap] of Object.entries(QUOTAS)) {
  for (const [change, [before, after, expected]] of Object.entries(CHANGES)) {
    Deno.test(`setRateLimit gives the queued calls of a quota ${form} ${change}`, async () => {
      using time = fakeTime();
      const fn = spy();
      const send = wrap(fn, { limit: before[0], interval: before[1], keyFn: () => "key" });
      for (let n = 0; n < 5; n++) send();
      await advance(time, 50);
      setRateLimit(send, { limit: after[0], interval: after[1] });
      await advance(time, 1_000);
      assertEquals(fn.times, expected);
      assertFalse(hasTimer(time));
    });
  }

  Deno.test(`setRateLimit rejects the calls that a quota ${form} can no longer hold`, async () => {
    using time = fakeTime();
    const send = wrap(first, { limit: 5, interval: 100, costFn: first });
    const calls = [5, 4, 2].map((cost) => track(send(cost)));
    setRateLimit(send, { limit: 3, interval: 100 });
    calls.push(track(send(4)));
    await advance(time, 100);
    const message = "RangeError: The cost of a call (costFn) must be from 0 to the limit of 3, received 4";
    assertEquals(calls.map(({ value, error }) => value ?? String(error)), [5, message, 2, message]);
  });

  Deno.test(`setRateLimit to less than one call rejects those that wait for a quota ${form}`, async () => {
    using time = fakeTime();
    const send = wrap(first, { limit: 1, interval: 100 });
    const calls = [track(send("a")), track(send("b"))];
    setRateLimit(send, { limit: 0.5, interval: 100 });
    await flush(time);
    assertEquals(calls[0].value, "a");
    assertEquals(calls[1].error.name, "RangeError");
  });

  Deno.test(`a call that a pause takes back is rejected too, if a quota ${form} can no longer hold it`, async () => {
    using time = fakeTime();
    const send = wrap(first, { limit: 5, interval: 100, costFn: first });
    aid.pause(send);
    const calls = [track(send(4)), track(send(1))];
    aid.resume(send);
    aid.pause(send);
    setRateLimit(send, { limit: 3, interval: 100 });
    await flush(time);
    aid.resume(send);
    await flush(time);
    assertEquals(calls[0].error.name, "RangeError");
    assertEquals(calls[1].value, 1);
  });
}

Deno.test("setRateLimit matches an array to the quotas, and no call starts between two changes", async () => {
  using time = fakeTime();
  const fn = spy();
  const policy = aid.createPolicy({ rateLimit: [{ limit: 1, interval: 100 }, { limit: 9, interval: 1_000 }] });
  for (let n = 0; n < 3; n++) policy(fn)();
  setRateLimit(policy, [{ limit: 9, interval: 100 }, { limit: 2, interval: 1_000 }]);
  await advance(time, 1_000);
  assertEquals(fn.times, [0, 0, 1_000]);
});

Deno.test("setRateLimit checks its arguments, and changes nothing if one is wrong", () => {
  const quota = { limit: 7, interval: 100 };
  const send = guard(first, { rateLimit: [{ limit: 1, interval: 100 }, { limit: 2, interval: 100 }] });
  assertThrows(() => setRateLimit(send, quota), TypeError, "one quota for each rate limiter: 2, not 1");
  assertThrows(() => setRateLimit(send, [quota, { ...quota, limit: 0 }]), RangeError, "quota[1].limit must be");
  assertThrows(() => setRateLimit(send, [quota, { limit: 1 }]), TypeError, "setRateLimit: quota[1].interval must be");
  assertThrows(() => setRateLimit(send, [quota, { ...quota, maxQueue: 1 }]), TypeError, "maxQueue is not an option");
  assertThrows(() => setRateLimit(first, quota), TypeError, "a policy that has a rate limiter");
  assertEquals(aid.inspectKey(send, "any").map(({ remaining }) => remaining), [1, 2]);
});
