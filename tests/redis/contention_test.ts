// Fairness, order and exactness of a shared stack while other processes contend for its guards.

import { assertEquals, assertGreater, assertLess, assertLessOrEqual } from "@std/assert";
import { delay } from "@std/async";
import { guard, inspect } from "../../mod.ts";
import { SharedResource } from "../../src/redis/admission/shared_resource.ts";
import { outcome, replace, spy, throwing } from "../support/calls.ts";
import { occupy, spentOf } from "./support/limits.ts";
import { until } from "./support/server.ts";
import { byId, manual, suite, times } from "./support/world.ts";

const test = await suite();
const STARTS = "test:v1:{rateLimiter:a}:starts";
const HOUR = { interval: 3_600_000 };

/** Keeps `count` calls of `run` going until it is disposed of. */
function keepBusy(count, run) {
  const controller = new AbortController();
  const loops = times(count, async () => {
    while (!controller.signal.aborted) await outcome(run(controller.signal));
  });
  return { [Symbol.asyncDispose]: () => (controller.abort(), Promise.all(loops).then(() => delay(60))) };
}

test("slots and two quotas all hold for replicas that contend for each, and no call starves", async (world) => {
  let running = 0;
  const seen = { peak: 0, starts: [] };
  async function work(cost) {
    seen.peak = Math.max(seen.peak, ++running);
    seen.starts.push({ at: Date.now(), cost });
    await delay(cost);
    running--;
  }
  const subscriber = await world.another();
  const runs = times(4, (index) => {
    const store = world.replica({ subscriber: index % 2 ? subscriber : undefined });
    const rateLimit = [{ limit: 12, interval: 50, store }, { limit: 30, interval: 50, costFn: byId, store }];
    return guard(work, { name: "a", breaker: { store }, limit: { concurrency: 3, store }, rateLimit });
  });
  const began = Date.now();
  await Promise.all(times(160, (call) => runs[call % 4](call % 4 ? 1 + call % 3 : 10)));
  // Starts can only be late, so each is compared with the earliest at which the quotas could have allowed it.
  let spent = 0;
  for (const [index, { at, cost }] of seen.starts.entries()) {
    spent += cost;
    assertLessOrEqual(50 * Math.max(Math.floor(index / 12), Math.ceil(spent / 30) - 1), at - began + 1);
  }
  assertEquals(seen.peak, 3);
  assertEquals(seen.starts.length, 160);
  await until(async () => !(await world.redis.keys("*")).some((key) => /slots|line/.test(key)), 5_000);
});

test("a call whose slot and quota are each kept busy by another process does not starve", async ({ replica }) => {
  const quota = { name: "a", limit: 1, interval: 30 };
  const slots = { name: "a", concurrency: 1 };
  await using _slots = keepBusy(3, replica().createLimiter(() => delay(40), slots));
  await using _quota = keepBusy(3, replica().createRateLimiter(byId, quota));
  const store = replica();
  const run = guard(byId, { limit: { ...slots, store }, rateLimit: { ...quota, store }, deadline: 15_000 });
  assertEquals(await Promise.all(times(3, run)), [0, 1, 2]);
});

test("nor does one whose local slots are kept busy by other keys", async ({ replica }) => {
  const [run, other] = times(2, () =>
    guard((key) => delay(key === "hot" ? 0 : 25), {
      name: "a",
      limit: { concurrency: 1 },
      rateLimit: { limit: 1, interval: 60, keyFn: byId, store: replica() },
      deadline: 15_000,
    }));
  let keys = 0;
  await using _quota = keepBusy(3, (signal) => other("hot", signal));
  await using _slots = keepBusy(3, (signal) => run(keys++, signal));
  await until(() => keys > 5);
  assertEquals(await Promise.all(times(3, () => run("hot"))), times(3, () => undefined));
});

/** Has a call of `run` refused by the slot, the quota and the slot again, so that it now keeps its quota. */
async function starve({ replica, redis }, run, fullWindow, ...args) {
  const waitsFor = (index) => until(() => inspect(run)[index].queued === 1 && inspect(run)[1 - index].queued === 0);
  let free = await occupy(replica);
  const result = outcome(run(...args));
  await waitsFor(0);
  await redis.zadd(STARTS, (Date.now() + 1e9) * 1_000, fullWindow);
  await free();
  await waitsFor(1);
  free = await occupy(replica);
  await redis.del(STARTS);
  await waitsFor(0);
  return { result, free };
}

/** The same in a new stack, with a quota of one call in `interval`. */
async function starved(world, interval, ...args) {
  const store = world.replica();
  const quota = { name: "a", limit: 1, interval };
  const run = guard(byId, { name: "a", limit: { concurrency: 1, store }, rateLimit: { ...quota, store } });
  const probe = world.replica().createRateLimiter(byId, { ...quota, maxQueue: 0 });
  return { ...await starve(world, run, "0 1", ...args), isTaken: async () => "error" in await outcome(probe()) };
}

test("quota that is kept for a starving call stays in the window, and counts from its start", async (world) => {
  const { result, free, isTaken } = await starved(world, 400, "ran");
  await delay(600);
  assertEquals(await isTaken(), true);
  const freedAt = Date.now();
  await free();
  assertEquals(await result, { value: "ran" });
  const marks = () => world.redis.zrange(STARTS, 0, -1, "WITHSCORES");
  await until(async () => (await marks())[1] / 1_000 >= freedAt - 20, 300);
  assertEquals(await spentOf(world.redis, "starts"), 1);
});

for (const ending of ["its call leaves", "ten seconds"]) {
  test(`kept quota is given back after ${ending}`, async (world) => {
    const controller = new AbortController();
    const { result, free } = await starved(world, 60_000, controller.signal);
    assertEquals(await spentOf(world.redis, "starts"), 1);
    const { now } = Date;
    using _ = replace(Date, "now", () => now() + (ending === "ten seconds" ? 10_000 : 0));
    if (ending === "its call leaves") controller.abort();
    await until(async () => await spentOf(world.redis, "starts") === 0, 5_000);
    controller.abort();
    await Promise.all([result, free()]);
  });
}

test("kept quota that has left the window while its process stalled is not used", async (world) => {
  const { result, free } = await starved(world, 60_000, "ran");
  const { now } = Date;
  using _ = replace(Date, "now", () => now() + 60_000);
  // Another process has taken the room since.
  await world.redis.multi().del(STARTS).zadd(STARTS, (now() + 1e9) * 1_000, "0 1").exec();
  await free();
  assertEquals(await Promise.race([result, delay(300)]), undefined);
  await world.redis.del(STARTS);
  assertEquals(await result, { value: "ran" });
});

test("calls that contend for two quotas never each keep what the other waits for", async ({ replica }) => {
  const work = spy();
  const runs = times(4, (index) => {
    const store = replica();
    const quotas = ["a", "b"].map((name) => ({ name, limit: 1, interval: 20, store }));
    const keyed = { name: "c", limit: 1, interval: 30, keyFn: byId, store };
    return guard(work, { rateLimit: [...index % 2 ? quotas : quotas.reverse(), keyed] });
  });
  await Promise.all(times(48, (call) => runs[call % 4](call % 3)));
  // A deadlock would end only as the quota is given up, after ten seconds.
  assertLess(Math.max(...work.times.slice(1).map((time, index) => time - work.times[index])), 5_000);
});

test("nor do they each keep a part of one quota, when an earlier call needs more than is kept", async (world) => {
  const store = world.replica();
  const quota = { name: "a", limit: 5, interval: 60_000, costFn: byId, store };
  const limit = { name: "a", concurrency: 1, priorityFn: byId, store };
  const run = guard(byId, { limit, rateLimit: quota });
  const { result, free } = await starve(world, run, "0 5", 3);
  await world.replica().createRateLimiter(byId, quota)(2);
  const dear = run(4);
  await free();
  await until(async () => await spentOf(world.redis, "starts") === 2, 5_000);
  await world.redis.del(STARTS);
  assertEquals(await dear, 4);
  await world.redis.del(STARTS);
  assertEquals(await result, { value: 3 });
});

test("a hand-over asks about no more calls than it has room for, however many wait", async ({ replica }) => {
  const guards = { limit: { concurrency: 2 }, rateLimit: { limit: 10, interval: 10 } };
  for (const [option, options] of Object.entries(guards)) {
    const store = replica();
    const run = guard(() => delay(1), { name: option, breaker: { store }, [option]: { ...options, store } });
    const grants = spy(SharedResource.prototype.takeTicket);
    using _ = replace(SharedResource.prototype, "takeTicket", grants);
    const other = replica()[option === "limit" ? "createLimiter" : "createRateLimiter"](byId, {
      ...options,
      name: option,
    });
    await Promise.all([...times(200, () => run()), ...times(200, other)]);
    assertLess(grants.calls.length, 3 * 400, option);
  }
});

test("a call that asks late does not take the slot of one that was refused before it", async ({ replica }) => {
  const store = replica();
  const work = spy(() => delay(1));
  const run = guard(work, { name: "a", breaker: { store }, limit: { concurrency: 1, store } });
  await run("warm-up");
  store.wire.intercept((send) => delay(5).then(send));
  const results = [];
  for (let id = 0; id < 40; id++) results.push(run(id), await delay(1));
  await Promise.all(results);
  assertEquals(work.calls.flat(), ["warm-up", ...times(40, byId)]);
});

test("a half-open breaker refuses no call for a probe that has no quota", async ({ replica }) => {
  await outcome(replica().createBreaker(throwing("down"), { name: "a", minCalls: 1, cooldown: 1 })());
  const quota = { name: "a", limit: 1, interval: 100 };
  await replica().createRateLimiter(byId, quota)();
  const store = replica();
  const run = guard(byId, { name: "a", breaker: { store }, rateLimit: { ...quota, store } });
  await delay(3);
  assertEquals(await Promise.all(times(3, run)), [0, 1, 2]);
});

test("a shared breaker holds back no hedge that waits for a slot", async ({ replica }) => {
  const work = manual();
  const store = replica();
  const run = guard(work, {
    name: "a",
    hedge: { delay: 5 },
    breaker: { store },
    limit: { concurrency: 1 },
    signalAt: 0,
  });
  const controller = new AbortController();
  const results = times(2, () => outcome(run(controller.signal)));
  await until(() => work.calls.length === 1 && inspect(run)[2].queued === 3, 5_000);
  controller.abort();
  work.calls[0].resolve();
  await Promise.all(results);
});

test("a free call after fractional costs starts, and leaves nothing going", async ({ replica, redis }) => {
  const store = replica();
  const rateLimit = { limit: 10, ...HOUR, costFn: byId, store };
  const run = guard(byId, { name: "a", limit: { concurrency: 3, store }, rateLimit });
  for (const costs of [[0.1, 0.2, 0], [0.1, 0.2, 1e-20], [0.7, 0.1, 0, 0, 0.3]]) {
    assertEquals(await Promise.all(costs.map((cost) => run(cost))), costs);
  }
  assertLess(store.wire.sent, 40);
  assertEquals(await redis.keys("*"), [STARTS]);
});

test("with no subscriber the front of the line polls in step with the calls, and slows as it stalls", async (world) => {
  const store = world.replica();
  const run = store.createLimiter(() => delay(10), { name: "a", concurrency: 1 });
  await run();
  const free = await occupy(world.replica);
  const delays = [];
  const { setTimeout: realSetTimeout } = globalThis;
  const waiting = run();
  {
    using _ = replace(globalThis, "setTimeout", (callback, ms) => (delays.push(ms), realSetTimeout(callback, ms)));
    await new Promise((resolve) => realSetTimeout(resolve, 700));
  }
  await Promise.all([free(), waiting]);
  const polls = delays.filter((ms) => ms <= 50);
  assertLess(polls[0], 4);
  assertEquals(polls.at(-1), 50);
  assertGreater(polls.length, 10);
});
