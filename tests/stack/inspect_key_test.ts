import { assertEquals, assertThrows } from "@std/assert";
import * as aid from "@aid/async";
import { createFetch } from "@aid/async/http";
import { advance, fakeTime } from "../support/time.ts";
import { first, hang, outcome, track } from "../support/calls.ts";

const { createRateLimiter, guard, inspectKey, QueueFullError } = aid;

Deno.test("inspectKey shows each guard of a stack for one key, and the one state of a guard with no keyFn", async () => {
  using _time = fakeTime();
  const keyFn = first;
  const send = guard((key) => key === "done" ? key : hang(), {
    cache: { keyFn },
    dedupe: { keyFn },
    retry: {},
    breaker: { keyFn },
    limit: { concurrency: 1, keyFn },
    rateLimit: [{ limit: 5, interval: 100, keyFn }, { limit: 5, interval: 100 }],
  });
  await send("done");
  send("busy");
  const snapshots = ({ cached, inFlight, remaining }) => [
    { guard: "cacher", size: cached },
    { guard: "deduper", size: inFlight },
    { guard: "retryer" },
    { guard: "breaker", state: "closed" },
    { guard: "limiter", running: inFlight, queued: 0 },
    { guard: "rateLimiter", queued: 0, remaining, retryAfter: 0 },
    // The quota with no keyFn has counted the calls of both keys.
    { guard: "rateLimiter", queued: 0, remaining: 3, retryAfter: 0 },
  ];
  assertEquals(inspectKey(send, "done"), snapshots({ cached: 1, inFlight: 0, remaining: 4 }));
  assertEquals(inspectKey(send, "busy"), snapshots({ cached: 0, inFlight: 1, remaining: 4 }));
  assertEquals(inspectKey(send, "new"), snapshots({ cached: 0, inFlight: 0, remaining: 5 }));
});

Deno.test("inspectKey shows a superseder, a batcher and the guards of createFetch", () => {
  using _time = fakeTime();
  for (const [keyFn, other] of [[first, 0], [undefined, 1]]) {
    const wrappers = [aid.createSuperseder(hang, { keyFn }), aid.createBatcher(hang, { keyFn, delay: 5 })];
    for (const wrapper of wrappers) {
      wrapper("a");
      const figures = ["a", "b"].map((key) => inspectKey(wrapper, key)[0]).map(({ size, queued }) => size ?? queued);
      assertEquals(figures, [1, other]);
    }
  }
  const fetch = createFetch({ fetch: hang, retry: false, limit: { concurrency: 1 } });
  fetch("https://a.test/path");
  assertEquals(inspectKey(fetch, "https://a.test"), [{ guard: "limiter", running: 1, queued: 0 }]);
});

Deno.test("inspectKey gives what is left of a quota, and the time until a call could start", async () => {
  using time = fakeTime();
  const send = createRateLimiter(first, { limit: 3, interval: 100, costFn: first });
  const seen = [];
  for (const cost of [0.5, 2, 0.5, 0]) {
    await send(cost);
    const [{ remaining, retryAfter }] = inspectKey(send, "any");
    seen.push({ remaining, retryAfter });
    await advance(time, 40);
  }
  assertEquals(seen, [
    { remaining: 2.5, retryAfter: 0 },
    { remaining: 0.5, retryAfter: 60 },
    { remaining: 0, retryAfter: 60 },
    { remaining: 0.5, retryAfter: 20 },
  ]);
});

Deno.test("inspectKey needs a guard with a state", () => {
  assertThrows(() => inspectKey(null, "a"), TypeError, "inspectKey: wrapper must be a function");
  assertThrows(() => inspectKey(aid.createRetryer(first), "a"), TypeError, "has a guard with a state");
});

const QUOTAS = {
  alone: (rateLimit) => createRateLimiter(first, rateLimit),
  "in admission": (rateLimit) => guard(first, { rateLimit, limit: { concurrency: 9 } }),
};

for (const [form, wrap] of Object.entries(QUOTAS)) {
  Deno.test(`the QueueFullError of a quota ${form} says exactly when that cost will fit`, async () => {
    using time = fakeTime();
    const send = wrap({ limit: 3, interval: 100, costFn: first, maxQueue: 0 });
    for (let count = 0; count < 3; count++) {
      await send(1);
      await advance(time, 10);
    }
    const errors = await Promise.all([1, 2, 3].map(async (cost) => (await outcome(send(cost))).error));
    assertEquals(errors.map(({ retryAfter }) => retryAfter), [70, 80, 90]);
    assertEquals(errors[0].guard, "rateLimiter");
    await advance(time, 80);
    assertEquals(await send(2), 2);
  });

  Deno.test(`a cheap call that finds the queue of a quota ${form} full is not told to come back at once`, async () => {
    using _time = fakeTime();
    const send = wrap({ limit: 3, interval: 100, costFn: first, maxQueue: 1 });
    await send(2);
    track(send(2));
    assertEquals((await outcome(send(1))).error.retryAfter, 100);
  });
}

Deno.test("the QueueFullError of a limiter names it and has no retryAfter, and one made by hand has neither", async () => {
  const send = aid.createLimiter(hang, { concurrency: 1, maxQueue: 0 });
  send();
  assertEquals({ ...(await outcome(send())).error }, { name: "QueueFullError", code: "QUEUE_FULL", guard: "limiter" });
  assertEquals({ ...new QueueFullError("full") }, { name: "QueueFullError", code: "QUEUE_FULL" });
});

Deno.test("a quota whose interval is a fraction of a millisecond lets calls through", async () => {
  using time = fakeTime();
  const send = createRateLimiter(() => Date.now(), { limit: 1, interval: 1.5 });
  const starts = Promise.all([send(), send(), send()]);
  await advance(time, 10);
  assertEquals(await starts, [0, 2, 4]);
});
