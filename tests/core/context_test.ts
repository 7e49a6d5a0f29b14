import { AsyncLocalStorage } from "node:async_hooks";
import { assertEquals } from "@std/assert";
import {
  createBatcher,
  createHedger,
  createLimiter,
  createRateLimiter,
  createRetryer,
  guard,
  pause,
  resume,
} from "@aid/async";
import { advance, fakeTime } from "../support/time.ts";
import { after, first, throwing, track } from "../support/calls.ts";

const WAITERS = {
  limiter: (fn) => createLimiter(fn, { concurrency: 1 }),
  "limiter with priorities": (fn) => createLimiter(fn, { concurrency: 1, priorityFn: () => 0 }),
  "rate limiter": (fn) => createRateLimiter(fn, { limit: 1, interval: 10 }),
  retryer: (fn) => createRetryer((id) => fn(id).then(throwing("down"))),
  hedger: (fn) => createHedger(fn, { delay: 1 }),
  "keyed batcher": (fn) => createBatcher((ids) => Promise.all(ids.map(fn)), { keyFn: first, delay: 1 }),
  stack: (fn) => guard(fn, { deadline: 900, limit: { concurrency: 1 }, rateLimit: { limit: 1, interval: 10 } }),
  "paused stack"(fn) {
    const wrapper = guard(fn, { pace: {}, breaker: { whenOpen: "wait" }, limit: { concurrency: 1, adaptive: true } });
    pause(wrapper);
    setTimeout(() => resume(wrapper), 5);
    return wrapper;
  },
};

for (const [name, wrap] of Object.entries(WAITERS)) {
  Deno.test(`work that waited in a ${name} sees its own caller's AsyncLocalStorage`, async () => {
    using time = fakeTime();
    const storage = new AsyncLocalStorage();
    const seen = new Set();
    const wrapper = wrap((id) => seen.add(`${id} in ${storage.getStore()}`) && after(5));
    for (const id of "abc") storage.run(id, () => track(wrapper(id)));
    await advance(time, 99);
    assertEquals([...seen], ["a in a", "b in b", "c in c"]);
  });
}

Deno.test("a batch runs in its first caller's context, even when another fills it", async () => {
  const storage = new AsyncLocalStorage();
  const load = createBatcher((ids) => ids.map(() => storage.getStore()), { maxSize: 2 });
  assertEquals(await Promise.all([..."ab"].map((id) => storage.run(id, () => load(id)))), ["a", "a"]);
});
