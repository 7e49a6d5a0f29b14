import { assertEquals, assertRejects } from "@std/assert";
import { getEventListeners } from "node:events";
import { guard, inspect, TimeoutError } from "../../mod.ts";
import { outcome, spy } from "../support/calls.ts";
import { longKey, watchHashing } from "../support/long_keys.ts";
import { until } from "./support/server.ts";
import { byId, manual, suite, times } from "./support/world.ts";

const test = await suite();

function stack(shared, fn) {
  const rated = shared.createRateLimiter(fn, { name: "a", limit: 1_000, interval: 1_000 });
  const limited = shared.createLimiter(rated, { name: "a", concurrency: 2 });
  const retried = guard(shared.createBreaker(limited, { name: "a", minCalls: 1_000 }), { retry: {} });
  return shared.createCacher(retried, { name: "a", keyFn: byId, ttl: 60_000 });
}

test.onEach("shared and local guards nest, show in inspect and leave no listener", async ({ replica }) => {
  const tried = new Set();
  const work = spy(function (id) {
    if (tried.has(id)) return this.base + id;
    tried.add(id);
    throw new Error("flaky");
  });
  const objects = times(2, () => ({ base: 100, get: stack(replica(), work) }));
  const { signal } = new AbortController();
  const results = await Promise.all(times(100, (call) => objects[call % 2].get(call % 25, { signal })));
  assertEquals(results, times(100, (call) => 100 + call % 25));
  assertEquals(work.calls.length, 50);
  assertEquals(getEventListeners(signal, "abort"), []);
  assertEquals(inspect(objects[0].get), [
    { guard: "cacher", size: 0 },
    { guard: "retryer" },
    { guard: "breaker", state: "closed" },
    { guard: "limiter", running: 0, queued: 0 },
    { guard: "rateLimiter", queued: 0 },
  ]);
});

test("a deadline outside stops the work under a stack of shared guards, and frees all", async ({ replica, redis }) => {
  const work = manual();
  const inner = stack(replica(), work);
  const controller = new AbortController();
  const holding = times(2, (id) => outcome(inner(id, { signal: controller.signal })));
  await until(() => work.calls.length === 2);
  await assertRejects(() => guard(inner, { deadline: 50, signalAt: 1 })("queued"), TimeoutError);
  await until(() => inspect(inner)[3].queued === 0);
  controller.abort("left");
  assertEquals(await Promise.all(holding), times(2, () => ({ error: "left" })));
  for (const { args, reject } of work.calls) reject(args[1].signal.reason);
  await until(async () => !(await redis.keys("*")).some((key) => /lock|limiter|breaker/.test(key)));
  assertEquals(work.calls.map(({ args }) => args[1].signal.reason), ["left", "left"]);
});

test("a guard's own hook and the common one both hear", async ({ replica }) => {
  const onEvent = spy();
  const shared = replica();
  await shared.createCacher(byId, { name: "a", ttl: 1, onEvent })();
  const miss = { type: "miss", guard: "cacher", key: undefined };
  assertEquals(onEvent.calls.flat(), [miss]);
  assertEquals(shared.events, [miss]);
});

for (const sharedGuards of [["limit"], ["rateLimit"], ["limit", "rateLimit"]]) {
  test(`a quota with no bounds takes the limiter's, with ${sharedGuards.join(" and ")} on Redis`, async ({ replica }) => {
    const shared = replica();
    const options = { limit: { concurrency: 2, maxQueue: 3 }, rateLimit: { limit: 1, interval: 3_600_000 } };
    for (const option of sharedGuards) options[option].store = shared;
    const send = guard(byId, { name: "a", ...options });
    await send(0);
    const controller = new AbortController();
    const calls = [];
    for (let id = 1; id <= 20; id++) {
      calls.push(outcome(send(id, controller.signal)));
      await until(() => !shared.wire.pending);
    }
    controller.abort("still waiting");
    const errors = (await Promise.all(calls)).map(({ error }) => error.code ?? error);
    assertEquals(errors, [...times(5, () => "still waiting"), ...times(15, () => "QUEUE_FULL")]);
  });
}

test("the shared guards hash a long key in pieces, and store it whole", async ({ replica, redis }) => {
  using hashing = watchHashing();
  const own = { store: replica(), keyFn: byId };
  const work = spy((key) => key.at(-1));
  const get = guard(work, {
    name: "a",
    cache: { ...own, ttl: 60_000, local: { ttl: 60_000 }, tags: (_value, key) => [key] },
    breaker: own,
    limit: { ...own, concurrency: 1 },
    rateLimit: { ...own, limit: 9, interval: 1_000 },
  });
  assertEquals(await Promise.all([..."abab"].map((id) => get(longKey(id)))), [..."abab"]);
  assertEquals(work.calls.length, 2);
  assertEquals((await redis.keys("*cacher*")).some((key) => key.endsWith(longKey("a"))), true);
  assertEquals(await own.store.resetTags(get, longKey("a")), true);
  assertEquals(hashing.unhashed, 0);
});
