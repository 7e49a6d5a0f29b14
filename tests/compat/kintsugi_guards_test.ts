import {
  Code,
  createWithPool,
  result,
  reusePromise,
  withPool,
  withRetry,
  withTimeout,
} from "@aid/async/compat/kintsugi";
import { assertEquals, assertNotStrictEquals } from "@std/assert";
import { fakeTime } from "../support/time.ts";
import { after, ALMOST_ONE, counter, outcome, outcomeWithin, replace, spy, throwing } from "../support/calls.ts";

Deno.test("kintsugi withRetry waits up to 200, 400 and 600 ms, by default or for 0, and returns the last", async () => {
  using _ = replace(Math, "random", () => ALMOST_ONE);
  for (const options of [undefined, { firstDelayMs: 0, maxDelayMs: 0, timeFactor: 0 }]) {
    using time = fakeTime();
    const fn = spy(() => result.fail(fn.calls.length));
    assertEquals((await outcomeWithin(time, 5_000, withRetry(fn, options)())).value, result.fail(4));
    assertEquals(fn.times, [0, 200, 600, 1_200]);
  }
});

Deno.test("kintsugi withRetry gives every attempt the arguments and this, until one succeeds", async () => {
  using time = fakeTime();
  using _ = replace(Math, "random", () => 0);
  let attempts = 0;
  const send = withRetry(function (...args) {
    return ++attempts < 3 ? result.fail("busy") : result.ok([this, ...args]);
  });
  assertEquals(await outcomeWithin(time, 10, send.call("self", 1, 2)), { value: result.ok(["self", 1, 2]), at: 0 });
});

Deno.test("kintsugi withRetry retries NotFound and a failure with no error, but not CircuitSuspended", async () => {
  using time = fakeTime();
  const cases = [
    [() => result.fail({ code: Code.NotFound }), 4],
    [() => result.fail(), 4],
    [() => result.fail({ code: Code.CircuitSuspended }), 1],
    [() => Promise.reject("down"), 1],
  ];
  for (const [respond, attempts] of cases) {
    const fn = spy(respond);
    await outcomeWithin(time, 5_000, withRetry(fn)());
    assertEquals(fn.calls.length, attempts);
  }
});

Deno.test("kintsugi withRetry makes one call for a maxRetries of 0", async () => {
  const fn = spy(() => result.fail("down"));
  await withRetry(fn, { maxRetries: 0 })();
  assertEquals(fn.calls.length, 1);
});

Deno.test("kintsugi withRetry leaves the limit to a custom shouldRetry, which sees successes too", async () => {
  using time = fakeTime();
  const shouldRetry = spy((_response, retryNumber) => retryNumber < 2);
  const calculateRetryDelayMs = spy(() => 10);
  const options = { firstDelayMs: 5, maxDelayMs: 6, timeFactor: 7, maxRetries: 1, shouldRetry, calculateRetryDelayMs };
  const ok = result.ok("a");
  assertEquals(await outcomeWithin(time, 100, withRetry(() => ok, options)()), { value: ok, at: 20 });
  assertEquals(shouldRetry.calls, [[ok, 0, 1], [ok, 1, 1], [ok, 2, 1]]);
  assertEquals(calculateRetryDelayMs.calls, [[5, 6, 7, 0], [5, 6, 7, 1]]);
});

Deno.test("kintsugi withTimeout resolves to a Timeout failure, after 600 ms by default or for 0", async () => {
  for (const [maxTimeMs, at] of [[undefined, 600], [0, 600], [50, 50]]) {
    using time = fakeTime();
    const call = withTimeout(after, { maxTimeMs })(700);
    assertEquals(await outcomeWithin(time, 1_000, call), { value: result.fail({ code: "Timeout" }), at });
  }
});

Deno.test("reusePromise gives each caller its own promise of the call in flight", async () => {
  const load = reusePromise(counter());
  const [first, second] = [load("a"), load("a")];
  assertNotStrictEquals(first, second);
  assertEquals([await first, await second, await load("a")], [1, 1, 2]);
});

Deno.test("withPool runs two calls at once, by default or for 0, in order and starting synchronously", async () => {
  for (const options of [undefined, { concurrencyCount: 0 }]) {
    using time = fakeTime();
    const fn = spy(after);
    const run = withPool(fn, options);
    const all = Promise.all([100, 10, 20, 30].map((ms) => run(ms)));
    assertEquals(fn.calls.length, 2);
    await outcomeWithin(time, 200, all);
    assertEquals(fn.calls.flat(), [100, 10, 20, 30]);
    assertEquals(fn.times, [0, 0, 10, 30]);
  }
});

Deno.test("withPool starts the next task before the previous caller resumes", async () => {
  const steps = [];
  const run = withPool((id) => {
    steps.push(`start ${id}`);
    return id === 2 ? Promise.reject("down") : Promise.resolve();
  }, { concurrencyCount: 1 });
  const resume = (id) => () => steps.push(`resume ${id}`);
  await Promise.all([1, 2, 3].map((id) => run(id).then(resume(id), resume(id))));
  assertEquals(steps, ["start 1", "start 2", "resume 1", "start 3", "resume 2", "resume 3"]);
});

Deno.test("withPool frees the slot of a call that throws synchronously", async () => {
  const run = withPool((task) => task(), { concurrencyCount: 1 });
  assertEquals(await Promise.all([outcome(run(throwing("down"))), run(() => "ran")]), [{ error: "down" }, "ran"]);
});

Deno.test("createWithPool makes its functions share one pool", async () => {
  using time = fakeTime();
  const { withPool } = createWithPool();
  const all = Promise.all(["a", "b", "c"].map((name) => withPool(() => after(10, name))()));
  assertEquals(await outcomeWithin(time, 100, all), { value: ["a", "b", "c"], at: 20 });
});
