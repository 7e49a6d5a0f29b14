import { assert, assertEquals, assertFalse, assertRejects, assertStrictEquals, assertThrows } from "@std/assert";
import { createLimiter, createPolicy, guard } from "@aid/async";
import { createFetch } from "@aid/async/http";
import { first, hang, outcome, outcomeWithin, recorder, throwing, track } from "../support/calls.ts";
import { STACKS } from "../support/stacks.ts";
import { advance, fakeTime } from "../support/time.ts";

for (const [way, build] of Object.entries(STACKS)) {
  for (
    const [options, message] of [
      [{ timeout: 5 }, "Timed out after 5 ms"],
      [{ deadline: 5 }, "Timed out after 5 ms (deadline)"],
      [{ limit: { concurrency: 1, maxQueue: 0 } }, "The queue is full (maxQueue is 0)"],
      [{ limit: { concurrency: 1, maxQueue: 0 }, breaker: {} }, "The queue is full (maxQueue is 0)"],
      [{ rateLimit: { limit: 1, interval: 99, queueTimeout: 5 } }, "Timed out after 5 ms in the queue (queueTimeout)"],
      [{ timeout: 5, breaker: { minCalls: 1 }, limit: { concurrency: 1 } }, "The breaker is open; retry after 5000 ms"],
      [{ breaker: { keyFn: () => null } }, "The result of keyFn must be neither null nor undefined, received null"],
      [{ limit: { concurrency: 1, priorityFn: () => NaN } }, "The result of priorityFn must be a number, received NaN"],
      [
        { rateLimit: { limit: 1, interval: 9, costFn: () => 2 } },
        "The cost of a call (costFn) must be from 0 to the limit of 1, received 2",
      ],
      [
        { timeout: 1, retry: { retryDelays: () => -1 } },
        "The result of retryDelays must be a number of 0 or more, received -1",
      ],
    ]
  ) {
    Deno.test(`${way} with ${Object.keys(options)}: the name goes before "${message}"`, async () => {
      using time = fakeTime();
      for (const [name, expected] of [["llm", `llm: ${message}`], [undefined, message]]) {
        const onEvent = recorder();
        const call = build(hang, { ...options, name, onEvent });
        track(call());
        assertEquals((await outcomeWithin(time, 9, call())).error.message, expected);
        for (const event of onEvent.events) assertEquals(Object.hasOwn(event, "name") && event.name, name ?? false);
      }
    });
  }

  Deno.test(`${way}: the name goes before an error in the options, and must be a string`, () => {
    assertThrows(() => build(hang, { name: "llm", timeout: -1 }), RangeError, `llm: ${way}: timeout must be`);
    assertThrows(() => build(hang, { name: 5 }), TypeError, `${way}: name must be a string, received 5`);
  });
}

Deno.test("every kind of event of a stack has its name", async () => {
  using time = fakeTime();
  const onEvent = recorder();
  const call = guard((_key, work) => work(), {
    name: "users",
    fallback: { fallback: () => "spare" },
    cache: { keyFn: first, ttl: 10, staleIfError: 999 },
    dedupe: { keyFn: () => "all" },
    deadline: 20,
    retry: { budget: { ratio: 0, reserve: 1 } },
    hedge: { delay: 1 },
    limit: { concurrency: 1 },
    timeout: 5,
    onEvent,
  });
  await call("a", first);
  await call("a", first);
  await advance(time, 10);
  await outcomeWithin(time, 30, Promise.all([call("a", hang), call("a", hang), call("b", hang)]));
  assertEquals([...new Set(onEvent.events.map(({ guard, type }) => `${guard} ${type}`))].sort(), [
    "cacher hit",
    "cacher joined",
    "cacher miss",
    "cacher refreshFailed",
    "cacher stale",
    "deadline timeout",
    "deduper joined",
    "fallback fallback",
    "hedger hedge",
    "limiter queued",
    "retryer retry",
    "timekeeper timeout",
  ]);
  assertEquals(onEvent.events.filter(({ name }) => name !== "users"), []);
});

Deno.test("the name in more replaces the policy's for that function's calls, but not for a breaker's state", async () => {
  const onEvent = recorder();
  const billing = createPolicy({ name: "billing", breaker: { minCalls: 1 }, onEvent });
  const charge = billing(throwing("down"), { name: "charge", cache: { keyFn: () => "key" } });
  const refund = billing(first, { cache: { keyFn: () => "key" } });
  await outcome(charge());
  await assertRejects(charge, Error, "charge: The breaker is open");
  await assertRejects(refund, Error, "billing: The breaker is open");
  assertEquals(onEvent.events.map(({ name, type }) => `${name} ${type}`), [
    "charge miss",
    "billing breaker",
    "charge miss",
    "charge refused",
    "billing miss",
    "billing refused",
  ]);
  assertThrows(() => billing(first, { cache: {} }), TypeError, "billing: createPolicy: more.cache.keyFn must be");
  assertThrows(() => billing(null, { name: "charge" }), TypeError, "charge: createPolicy: fn must be");
});

Deno.test("the name goes before the errors about a call's arguments and a cacher's callbacks", async () => {
  const named = (options) => guard(first, { name: "users", ...options });
  await assertRejects(() => named({ signalAt: 0 })(5), TypeError, "users: Argument 0 (signalAt) must be an object");
  await assertRejects(() => named({ cache: { keyFn: first, ttl: first } })(-1), RangeError, "users: The result of ttl");
  await assertRejects(() => named({ cache: { keyFn: first, tags: first } })(1), TypeError, "users: The result of tags");

  const api = createFetch({ name: "api", fetch: () => "text" });
  await assertRejects(() => api("https://a.test/"), TypeError, "api: The result of fetch must be a Response");
  await assertRejects(() => api("https://a.test/", { method: "?" }), TypeError, "api: fetch: init.method must be");
});

Deno.test("a name changes nothing that fn throws, and a single guard takes none", async () => {
  const own = new Error("down");
  assertStrictEquals((await outcome(guard(throwing(own), { name: "users", retry: { maxRetries: 0 } })())).error, own);
  assertEquals(own.message, "down");

  const onEvent = recorder();
  const single = createLimiter(hang, { name: "users", concurrency: 1, maxQueue: 0, onEvent });
  single();
  assert((await outcome(single())).error.message.startsWith("The queue is full"));
  assertFalse("name" in onEvent.events[0]);
});
