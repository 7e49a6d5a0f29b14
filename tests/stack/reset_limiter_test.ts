import { assert, assertEquals, assertFalse, assertThrows } from "@std/assert";
import * as aid from "@aid/async";
import { advance, fakeTime, flush, hasTimer } from "../support/time.ts";
import { first, manual, outcome, spy, track } from "../support/calls.ts";
import { refusing, tooMany } from "../support/throttling.ts";

const { createLimiter, createRateLimiter, guard, inspect, resetLimiter } = aid;

const limit = { concurrency: 1 };
const rateLimit = { limit: 1, interval: 1_000 };

const QUEUES = {
  limiter: (fn) => createLimiter(fn, limit),
  "rate limiter": (fn) => createRateLimiter(fn, rateLimit),
  "pair of nested guards": (fn) => createLimiter(createRateLimiter(fn, rateLimit), { concurrency: 2 }),
  stack: (fn) => guard(fn, { limit, rateLimit, retry: { canRetry: () => true }, breaker: { minCalls: 1 } }),
  "stack with many keys": (fn) => guard(fn, { limit: { ...limit, keyFn: first }, rateLimit, pace: { keyFn: first } }),
  "limiter inside a retryer and a breaker": (fn) =>
    aid.createBreaker(aid.createRetryer(createLimiter(fn, limit)), { minCalls: 1 }),
};

for (const [name, wrap] of Object.entries(QUEUES)) {
  Deno.test(`resetLimiter rejects the waiters of a ${name} for good, and leaves the running call`, async () => {
    using time = fakeTime();
    const fn = manual();
    const send = wrap(fn);
    const calls = [0, 1, 2, 3].map((n) => track(send(n)));
    assert(resetLimiter(send));
    await flush(time);
    assertEquals(calls.map(({ error }) => error?.name), [undefined, "AbortError", "AbortError", "AbortError"]);
    assertFalse(hasTimer(time));

    fn.runs[0].resolve("done");
    await flush(time);
    send(4);
    assertEquals(calls[0], { value: "done" });
    assertEquals(fn.runs.map(({ args }) => args[0]), [0, 4]);
  });
}

Deno.test("resetLimiter forgets a pause and the learned pace, and says whether there was anything", async () => {
  using time = fakeTime();
  const fn = refusing(tooMany(5_000));
  const policy = aid.createPolicy({ name: "api", pace: {}, retry: {}, limit: { concurrency: 9 }, rateLimit: [] });
  const send = policy(fn);
  assertFalse(resetLimiter(policy));
  const call = outcome(send());
  await advance(time, 10);
  assert(resetLimiter(policy));
  const { message, cause } = (await call).error;
  assertEquals(message, "api: The call was waiting when resetLimiter was called");
  assertEquals(cause, tooMany(5_000));
  assertEquals(inspect(policy)[1], { guard: "pacer", queued: 0, rate: Infinity });
  for (let n = 0; n < 5; n++) send();
  assertEquals(fn.calls.length, 6);
  assertFalse(resetLimiter(policy));
});

Deno.test("resetLimiter rejects the calls that wait for a breaker beside it, and does not resume", async () => {
  using time = fakeTime();
  const fn = spy();
  const send = guard(fn, { limit, breaker: { whenOpen: "wait" } });
  aid.isolateBreaker(send);
  const call = outcome(send());
  aid.pause(send);
  resetLimiter(send);
  assertEquals((await call).error.name, "AbortError");
  aid.resetBreaker(send);
  send();
  await flush(time);
  assertEquals(fn.calls, []);
});

Deno.test("resetLimiter reports a history of starts", async () => {
  using time = fakeTime();
  const send = createRateLimiter(first, rateLimit);
  await send();
  assertEquals([resetLimiter(send), resetLimiter(send)], [true, false]);
  await send();
  await advance(time, 1_000);
  assertFalse(resetLimiter(send));
});

Deno.test("resetLimiter needs a guard to act on", () => {
  const read = aid.createBreaker(first);
  assertThrows(
    () => resetLimiter(read),
    TypeError,
    "resetLimiter needs a wrapper or a policy that has a limiter, a rate",
  );
});

Deno.test("resetLimiter empties the queue of a breaker, and leaves it open", async () => {
  const read = aid.createBreaker(first, { whenOpen: "wait" });
  aid.isolateBreaker(read);
  const call = outcome(read());
  assert(resetLimiter(read));
  assertEquals((await call).error.code, "LIMITER_RESET");
  assertEquals(inspect(read), [{ guard: "breaker", state: "open", queued: 0 }]);
});
