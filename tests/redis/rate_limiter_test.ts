import {
  assertEquals,
  assertGreater,
  assertGreaterOrEqual,
  assertLess,
  assertLessOrEqual,
  assertRejects,
} from "@std/assert";
import { delay } from "@std/async";
import { AsyncLocalStorage } from "node:async_hooks";
import { inspect, QueueFullError, TimeoutError } from "../../mod.ts";
import { LONGEST_WAIT } from "../../src/redis/rate_limiter/shared_window.ts";
import { outcome, replace, spy } from "../support/calls.ts";
import { until } from "./support/server.ts";
import { byId, suite, times } from "./support/world.ts";

const test = await suite();
const HOURLY = { name: "api", limit: 3, interval: 3_600_000, maxQueue: 0 };
const STARTS = "test:v1:{rateLimiter:api}:starts";
const LINE = "test:v1:{rateLimiter:api}:line";

const passes = async (promise) => "value" in await outcome(promise);

test.onEach("a rate limiter admits its limit for all processes together, per key", async ({ replica }) => {
  const sends = times(4, () => replica().createRateLimiter(byId, { ...HOURLY, keyFn: byId }));
  for (const key of [1, "1"]) {
    const results = await Promise.all(times(20, (index) => passes(sends[index % 4](key))));
    assertEquals(results.filter(Boolean).length, 3);
    await assertRejects(() => sends[0](key), QueueFullError);
  }
});

test("a refusal says when the quota has room again, however far off that is", async ({ replica }) => {
  const [send, other] = times(2, () => replica().createRateLimiter(byId, { ...HOURLY, limit: 1 }));
  const start = Date.now();
  await send();
  const { guard, retryAfter } = await assertRejects(other, QueueFullError);
  assertEquals(guard, "rateLimiter");
  assertLessOrEqual(retryAfter, HOURLY.interval);
  assertGreaterOrEqual(retryAfter, HOURLY.interval - (Date.now() - start) - 2);
});

test.onEach("an uncontended pass is one command", async ({ replica }) => {
  const shared = replica();
  const send = shared.createRateLimiter(byId, { name: "api", limit: 10_000, interval: 60_000 });
  await send();
  await send();
  shared.wire.sent = 0;
  for (let call = 1; call <= 5; call++) {
    assertEquals(await send(call), call);
    assertEquals(shared.wire.sent, call);
  }
  assertEquals(shared.events, []);
});

test.onEach("an uncontended burst goes in full batches, with one command for each", async ({ replica }) => {
  const shared = replica();
  const work = spy(byId);
  const send = shared.createRateLimiter(work, { name: "api", limit: 10_000, interval: 60_000 });
  await send();
  await send();
  work.calls.length = 0;
  // The clock stands still, since a call that starts late on a busy machine is counted anew by a command of its own.
  const now = Date.now();
  using _ = replace(Date, "now", () => now);
  const startedByCommand = [];
  shared.wire.intercept((command) => (startedByCommand.push(work.calls.length), command()));
  assertEquals(await Promise.all(times(5_000, send)), times(5_000, byId));
  assertGreater(startedByCommand.length, 1, "No one command should carry the whole burst");
  const batchSize = startedByCommand[1];
  assertGreater(batchSize, 10);
  assertEquals(startedByCommand, times(Math.ceil(5_000 / batchSize), (batch) => batch * batchSize));
  assertEquals(shared.events, []);
});

test("the window slides, and forgets nothing at an edge", async ({ replica }) => {
  const work = spy();
  const sends = times(2, () => replica().createRateLimiter(work, { name: "api", limit: 4, interval: 300 }));
  const start = Date.now();
  await sends[0]();
  await delay(200);
  const second = Date.now();
  await Promise.all(times(11, (index) => sends[index % 2]()));
  // Starts can only be late, so each is compared with the earliest that its predecessor could have been.
  const earliest = times(12, (index) => (index % 4 ? second : start) + 300 * Math.floor(index / 4));
  work.times.forEach((time, index) => assertGreaterOrEqual(time, earliest[index]));
});

test("the window runs on Redis's clock, not on the process's", async ({ replica }) => {
  const send = replica().createRateLimiter(byId, { ...HOURLY, limit: 1 });
  await send();
  const { now } = Date;
  using _ = replace(Date, "now", () => now() + 2 * HOURLY.interval);
  await assertRejects(send, QueueFullError);
});

test("starts from before Redis's clock was set back are counted from now", async ({ replica, redis }) => {
  await redis.zadd(STARTS, (Date.now() + 86_400_000) * 1_000, "0 2");
  const send = replica().createRateLimiter(byId, HOURLY);
  assertEquals([await passes(send()), await passes(send())], [true, false]);
  const [mark, time, ...others] = await redis.zrange(STARTS, 0, -1, "WITHSCORES");
  assertEquals(mark, "0 3");
  assertEquals(others, []);
  assertLessOrEqual(time / 1_000, Date.now() + 1);
});

test("a window that was full when Redis's clock was set back opens after one interval", async ({ replica, redis }) => {
  await redis.zadd(STARTS, (Date.now() + 86_400_000) * 1_000, "0 3");
  const send = replica().createRateLimiter(byId, { ...HOURLY, interval: 50, maxQueue: 1, queueTimeout: 5_000 });
  assertEquals(await send("sent"), "sent");
});

test("costs may be fractions or 0, and with no queue a dear call does not block a cheap one", async ({ replica }) => {
  const send = replica().createRateLimiter(byId, { ...HOURLY, costFn: byId });
  const results = await Promise.all([2.5, 1, 0.25, 3, 0.25, 0.25, 0].map((cost) => passes(send(cost))));
  assertEquals(results, [true, false, true, false, true, false, true]);
  await assertRejects(() => send(4), RangeError, "costFn");
});

test("an infinite limit admits anything and stores nothing", async ({ replica, redis }) => {
  const shared = replica();
  const send = shared.createRateLimiter(byId, { ...HOURLY, limit: Infinity, costFn: byId });
  assertEquals(await send(Infinity), Infinity);
  assertEquals(await send(1), 1);
  assertEquals(await redis.keys("*"), []);
  assertEquals(shared.events, []);
});

test("waiters start in order, each in its own context", async ({ replica }) => {
  const context = new AsyncLocalStorage();
  const started = [];
  const options = { name: "api", limit: 100, interval: 40, costFn: (id) => 1 + id % 3 };
  const send = replica().createRateLimiter((id) => started.push({ id, context: context.getStore() }), options);
  const results = times(300, (id) => context.run(id, send, id));
  assertEquals(inspect(send), [{ guard: "rateLimiter", queued: 300 }]);
  await results[100];
  await Promise.all([...results, context.run(300, send, 300)]);
  assertEquals(started, times(301, (id) => ({ id, context: id })));
});

test("waiters sleep as one until there is room, and leave the line when they give up", async ({ replica, redis }) => {
  const shared = replica();
  const send = shared.createRateLimiter(byId, { name: "api", limit: 1, interval: 60_000, queueTimeout: 300 });
  await send();
  shared.wire.sent = 0;
  const start = Date.now();
  const results = times(2_000, () => assertRejects(send, TimeoutError));
  await Promise.all(results);
  assertLess(shared.wire.sent, 4 + (Date.now() - start) / LONGEST_WAIT);
  await until(async () => !await redis.exists(LINE), 5_000);
});

test("when a dear waiter leaves, a cheap one behind it starts", async ({ replica }) => {
  const shared = replica();
  const send = shared.createRateLimiter(byId, { ...HOURLY, maxQueue: 5, costFn: byId });
  const controller = new AbortController();
  const results = [send(2), outcome(send(3, controller.signal)), send(1)];
  await until(() => shared.seen("queued").length === 2 && !shared.wire.pending);
  const { sent } = shared.wire;
  controller.abort("left");
  await delay(0);
  assertLess(sent, shared.wire.sent);
  assertEquals(await Promise.all(results), [2, { error: "left" }, 1]);
});

test("room granted to a caller who left is not spent on a dearer one", async ({ replica }) => {
  const shared = replica();
  const send = shared.createRateLimiter(byId, { ...HOURLY, costFn: byId });
  const controller = new AbortController();
  shared.wire.mute();
  outcome(send(1, controller.signal));
  await until(() => shared.wire.held);
  controller.abort();
  const dear = assertRejects(() => send(3), QueueFullError);
  shared.wire.flow();
  await dear;
});

test("a stream of cheap calls elsewhere does not starve a dear one", async ({ replica }) => {
  const work = spy();
  const options = { name: "api", limit: 5, interval: 50, costFn: byId };
  const [busy, quiet] = times(2, () => replica().createRateLimiter(work, options));
  const controller = new AbortController();
  const backlog = times(2_000, () => outcome(busy(1, controller.signal)));
  await until(() => work.calls.length);
  await quiet(5);
  controller.abort();
  await Promise.all(backlog);
  assertLess(work.calls.length, 200);
  await delay(20);
});

test("sweeping idle keys does not lose the waiters of a busy one", async ({ replica }) => {
  const shared = replica();
  const send = shared.createRateLimiter(byId, { name: "api", limit: 1, interval: 30, keyFn: byId });
  await send("idle");
  const controller = new AbortController();
  const busy = times(1_000, () => outcome(send("busy", controller.signal)));
  await busy[1];
  await send("other");
  assertGreaterOrEqual(inspect(send)[0].queued, 1);
  controller.abort();
  await Promise.all(busy);
  await until(() => !shared.wire.pending);
});

test("three costs of 0.1 fit a limit of 0.3, in Redis and in an outage", async ({ replica }) => {
  for (const isDown of [false, true]) {
    const shared = replica();
    if (isDown) shared.wire.fail();
    const send = shared.createRateLimiter(byId, { ...HOURLY, limit: 0.3, costFn: () => 0.1 });
    assertEquals(await Promise.all(times(4, () => passes(send()))), [true, true, true, false]);
  }
});
