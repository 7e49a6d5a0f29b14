// A rolling deploy: processes of the release that brought format 1 beside today's.

import { assertEquals, assertGreaterOrEqual, assertRejects } from "@std/assert";
import { guard, QueueFullError } from "../../mod.ts";
import { sourceAt } from "../package/support.ts";
import { bundle, peakOf, startWorker } from "./support/processes.ts";
import { until } from "./support/server.ts";
import { byId, PATIENT, subscribed, suite, times } from "./support/world.ts";

const FORMAT_1 = "83b47dcb1360a2c285fd7d33af6fc7ad3ec315f7";
const PROGRAMS = [sourceAt(FORMAT_1), undefined].map((root) => bundle("tests/redis/support/worker.mjs", root));
const store = { prefix: "test", timeout: PATIENT };
const test = await suite();

test("old and new processes share values, locks, slots, a window and a breaker", async ({ port }) => {
  const log = [];
  await using older = await startWorker(PROGRAMS[0], "node", "ioredis", port, log);
  await using newer = await startWorker(PROGRAMS[1], "node", "redis", port, log);
  const starts = () => log.filter(({ type }) => type === "start");

  for (const [name, workers] of Object.entries({ a: [older, newer], b: [newer, older] })) {
    const order = (create, options, more) => ({ store, create, options: { name, ...options }, ...more });
    const [first, second] = workers;
    const both = (details) => {
      log.length = 0;
      return Promise.all(workers.map((worker) => worker.ask("burst", details)));
    };

    const cache = order("createCacher", { ttl: 60_000 }, { ms: 150 });
    log.length = 0;
    const loading = first.ask("burst", cache);
    await until(() => starts().length);
    assertEquals([await second.ask("burst", cache), await loading], times(2, () => [{ value: first.pid }]));
    assertEquals(await second.ask("reset", cache), true);
    assertEquals(await second.ask("burst", cache), [{ value: second.pid }]);
    assertEquals(await first.ask("burst", cache), [{ value: second.pid }]);

    await both(order("createLimiter", { concurrency: 3 }, { count: 10, ms: 20 }));
    assertEquals(starts().length, 20);
    assertEquals(peakOf(log), 3);

    const began = Date.now();
    await both(order("createRateLimiter", { limit: 5, interval: 100 }, { count: 10, ms: 0 }));
    const offsets = starts().map(({ at }) => at - began).sort((a, b) => a - b);
    offsets.forEach((offset, index) => assertGreaterOrEqual(offset, 100 * Math.floor(index / 5)));

    const failing = order("createBreaker", { minCalls: 2, cooldown: 60_000 }, { ms: 0, fails: true });
    for (const worker of workers) assertEquals(await worker.ask("burst", failing), [{ error: "RangeError" }]);
    assertEquals(await first.ask("burst", failing), [{ error: "BreakerOpenError" }]);
  }
});

test("an old process reads what only a new one writes, and is waited for with no message", async (world) => {
  await using older = await startWorker(PROGRAMS[0], "node", "ioredis", world.port);
  const subscriber = await world.another();
  const shared = world.replica({ subscriber });
  await subscribed(world.redis, subscriber, 1);
  const burst = (create, options, more) => older.ask("burst", { store, create, options, ms: 0, ...more });

  const cache = { name: "a", ttl: 60_000 };
  const get = shared.createCacher(byId, { ...cache, tags: () => ["red"] });
  await shared.setCached(get, undefined, "written", { tags: ["red"] });
  assertEquals(await burst("createCacher", cache), [{ value: "written" }]);
  await shared.resetTags(get, "red");
  assertEquals(await burst("createCacher", cache), [{ value: older.pid }]);
  assertEquals(await get(), older.pid);

  const quota = { name: "a", limit: 3, interval: 3_600_000, maxQueue: 0 };
  const send = guard(byId, { rateLimit: [{ ...quota, store: shared }, { ...quota, limit: 1, store: shared }] });
  await send();
  await assertRejects(send, QueueFullError);
  await until(() => !shared.wire.pending);
  const results = await burst("createRateLimiter", quota, { count: 3 });
  assertEquals(results.map(({ error }) => error), [undefined, undefined, "QueueFullError"]);

  const limit = { name: "a", concurrency: 1 };
  const holding = burst("createLimiter", limit, { ms: 100 });
  await until(() => world.redis.exists("test:v1:{limiter:a}:slots"));
  const startedAt = await guard(Date.now, { limit: { ...limit, store: shared } })();
  await holding;
  assertGreaterOrEqual(startedAt, older.seen("end").at(-1).at);
});
