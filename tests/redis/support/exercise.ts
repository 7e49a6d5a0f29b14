import { assertEquals, assertRejects } from "@std/assert";
import { BreakerOpenError, QueueFullError } from "../../../mod.ts";
import { counter, outcome, throwing } from "../../support/calls.ts";
import { until } from "./server.ts";
import { byId, manual } from "./world.ts";

/** Uses each guard from both replicas, which must agree. */
export async function exercise(replicas, name) {
  const both = (create, fn, options) => replicas.map((shared) => shared[create](fn, { name, keyFn: byId, ...options }));

  const gets = both("createCacher", counter(), { ttl: 60_000, tags: () => ["tag", 1] });
  assertEquals(await Promise.all(gets.map((get) => get("{key}"))), [1, 1]);
  await replicas[0].resetCacher(gets[0], "{key}");
  assertEquals(await gets[1]("{key}"), 2);
  await replicas[1].resetCacher(gets[1]);
  assertEquals(await gets[0]("{key}"), 3);
  assertEquals(await replicas[1].resetTags(gets[1], 1), true);
  assertEquals(await gets[0]("{key}"), 4);
  await replicas[1].setCached(gets[1], "{key}", 3, { tags: [] });
  assertEquals(await gets[0]("{key}"), 3);

  const work = manual();
  const queries = both("createLimiter", work, { concurrency: 1, maxQueue: 0 });
  const running = queries[0]("{key}");
  await until(() => work.calls.length);
  await assertRejects(() => queries[1]("{key}"), QueueFullError);
  work.calls[0].resolve();
  await running;

  const sends = both("createRateLimiter", byId, { limit: 1, interval: 60_000, maxQueue: 0 });
  await sends[1]("{key}");
  await assertRejects(() => sends[0]("{key}"), QueueFullError);

  const reads = both("createBreaker", throwing("down"), { minCalls: 1, cooldown: 60_000 });
  await outcome(reads[0]("{key}"));
  await assertRejects(() => reads[1]("{key}"), BreakerOpenError);
  await replicas[1].resetBreaker(reads[1]);
  assertEquals(await outcome(reads[0]("{key}")), { error: "down" });
}
