import { assertEquals, assertGreaterOrEqual } from "@std/assert";
import {
  createBatcher,
  createBreaker,
  createCacher,
  createDeduper,
  createLimiter,
  createRateLimiter,
  createSuperseder,
  guard,
} from "@aid/async";
import { longKey } from "../support/long_keys.ts";
import { advance, fakeTime } from "../support/time.ts";
import { first, outcome, replace } from "../support/calls.ts";

/** Wraps a function, and gives the number of entries in all the Maps that the wrapper made for itself. */
function watchMaps(wrap) {
  const maps = [];
  using _map = replace(
    globalThis,
    "Map",
    class extends Map {
      watched = maps.push(this);
    },
  );
  return { wrapper: wrap(), entries: () => maps.reduce((sum, { size }) => sum + size, 0) };
}

const KEYED = {
  cacher: () => createCacher(first, { keyFn: first, ttl: 10, tags: (key) => [key, key % 2] }),
  deduper: () => createDeduper(first, { keyFn: first }),
  superseder: () => createSuperseder(first, { keyFn: first }),
  breaker: () => createBreaker(first, { keyFn: first, window: 10 }),
  limiter: () => createLimiter(first, { keyFn: first, concurrency: 1 }),
  "rate limiter": () => createRateLimiter(first, { keyFn: first, limit: 2, interval: 10 }),
  batcher: () => createBatcher(first, { keyFn: first }),
};

for (const [name, wrap] of Object.entries(KEYED)) {
  Deno.test(`a ${name} keeps nothing of keys that have come and gone`, async () => {
    using time = fakeTime();
    const { wrapper, entries } = watchMaps(wrap);
    await wrapper(0);
    const forOneKey = entries();
    const calls = Array.from({ length: 200 }, (_, call) => wrapper(1 + call % 100));
    assertGreaterOrEqual(entries(), 100);
    await Promise.all(calls);
    await advance(time, 10);
    await wrapper(0);
    assertEquals(entries(), forOneKey);
  });
}

Deno.test("a stack keeps nothing of calls that have waited for its guards, however they ended", async () => {
  using time = fakeTime();
  const keyFn = (job) => job.host;
  const { wrapper, entries } = watchMaps(() =>
    guard(first, {
      breaker: { keyFn, window: 10 },
      limit: { keyFn, concurrency: 1, maxQueue: 2 },
      rateLimit: { keyFn, limit: 2, interval: 10, costFn: (job) => job.cost },
    })
  );
  await wrapper({ host: 0, cost: 1 });
  const forOneKey = entries();
  const controller = new AbortController();
  for (let host = 1; host <= 100; host++) {
    // They start, wait, abort, find the queue full and have a bad cost.
    for (const cost of [1, 1]) wrapper({ host, cost });
    for (const cost of [1, 1, 3]) outcome(wrapper({ host, cost }, controller.signal));
  }
  assertGreaterOrEqual(entries(), 500);
  controller.abort();
  await advance(time, 10);
  await wrapper({ host: 0, cost: 1 });
  assertEquals(entries(), forOneKey);
});

Deno.test("no piece is kept of a long key that has come and gone", async () => {
  const { wrapper: calls, entries } = watchMaps(() =>
    [..."ab"].map(longKey).map(createDeduper(first, { keyFn: first }))
  );
  assertGreaterOrEqual(entries(), 4);
  await Promise.all(calls);
  assertEquals(entries(), 0);
});
