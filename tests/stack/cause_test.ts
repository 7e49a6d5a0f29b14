import { assertEquals, assertFalse, assertInstanceOf, assertStrictEquals } from "@std/assert";
import { BreakerOpenError, guard, QueueFullError, TimeoutError } from "@aid/async";
import { createFetch } from "@aid/async/http";
import { after, hang, outcomeWithin, throwing } from "../support/calls.ts";
import { STACKS } from "../support/stacks.ts";
import { fakeTime } from "../support/time.ts";

const retry = { maxRetries: 9, retryDelays: [10] };

/** Work whose attempts fail with each of `errors` in turn, and then hang. */
function failingWith(...errors) {
  return () => errors.length > 0 ? Promise.reject(errors.shift()) : hang();
}

const [older, last] = [new Error("older"), new Error("last")];

for (const [way, build] of Object.entries(STACKS)) {
  Deno.test(`${way}: a deadline that passes during a retry has the last error as its cause`, async () => {
    using time = fakeTime();
    const { error } = await outcomeWithin(time, 99, build(failingWith(older, last), { retry, deadline: 50 })());
    assertInstanceOf(error, TimeoutError);
    assertStrictEquals(error.cause, last);
  });

  Deno.test(`${way}: a deadline that passes before any failure has no cause`, async () => {
    using time = fakeTime();
    const { error } = await outcomeWithin(time, 99, build(hang, { retry, deadline: 50 })());
    assertInstanceOf(error, TimeoutError);
    assertFalse("cause" in error);
  });
}

for (const way of ["guard", "createPolicy"]) {
  for (
    const [refusal, type, options] of [
      ["a breaker that opens", BreakerOpenError, { breaker: { minCalls: 2 } }],
      ["a breaker beside a limiter", BreakerOpenError, { breaker: { minCalls: 2 }, limit: { concurrency: 1 } }],
      ["a full queue", QueueFullError, { rateLimit: { limit: 2, interval: 999, maxQueue: 0 } }],
      ["the last of several queue timeouts", TimeoutError, { rateLimit: { limit: 2, interval: 999, queueTimeout: 1 } }],
      ["a deadline between two attempts", TimeoutError, { deadline: 15 }],
      ["a deadline after queue timeouts", TimeoutError, {
        deadline: 50,
        rateLimit: { limit: 2, interval: 999, queueTimeout: 1 },
      }],
    ]
  ) {
    Deno.test(`${way}: during retries, ${refusal} has the last real error as its cause`, async () => {
      using time = fakeTime();
      const { error } = await outcomeWithin(time, 200, STACKS[way](failingWith(older, last), { retry, ...options })());
      assertInstanceOf(error, type);
      assertStrictEquals(error.cause, last);
      assertFalse(Object.keys(error).includes("cause"));
    });
  }
}

Deno.test("createFetch gives the last real error itself when the breaker opens during retries", async () => {
  using time = fakeTime();
  const call = STACKS.createFetch(failingWith(older, last), { retry, breaker: { minCalls: 2 } });
  assertStrictEquals((await outcomeWithin(time, 99, call())).error, last);
});

Deno.test("a bad result that was being retried is the cause too", async () => {
  using time = fakeTime();
  const poll = guard(() => "pending", { retry: { ...retry, isBadResult: () => true }, deadline: 15 });
  assertEquals((await outcomeWithin(time, 99, poll())).error.cause, "pending");

  const answers = [new Response(null, { status: 503 }), hang()];
  const api = createFetch({ fetch: () => answers.shift(), retry, deadline: 50 });
  assertEquals((await outcomeWithin(time, 99, api("https://a.test/"))).error.cause.status, 503);
});

Deno.test("a refusal that several callers share never gains the failure of one of them", async () => {
  using time = fakeTime();
  const shared = new QueueFullError();
  const { error } = await outcomeWithin(time, 99, guard(failingWith(last, shared), { retry })());
  assertStrictEquals(error, shared);
  assertFalse("cause" in shared);
});

Deno.test("the timeout of an attempt has no cause, and a hedged retry's refusal has", async () => {
  using time = fakeTime();
  const timed = guard(failingWith(last), { retry: {}, timeout: 5 });
  assertFalse("cause" in (await outcomeWithin(time, 99, timed())).error);
  const hedged = guard(failingWith(last), { retry, hedge: { delay: 5 }, breaker: { minCalls: 1 } });
  assertStrictEquals((await outcomeWithin(time, 99, hedged())).error.cause, last);
});

Deno.test("a hedge that is refused as the breaker opens does not hide the failure that opened it", async () => {
  using time = fakeTime();
  const call = guard(() => after(20).then(throwing(last)), {
    hedge: { delay: 5 },
    breaker: { minCalls: 1 },
    limit: { concurrency: 1 },
  });
  assertStrictEquals((await outcomeWithin(time, 99, call())).error, last);
});
