// `store` in the guards of a stack.

import { assertEquals, assertInstanceOf, assertLessOrEqual, assertRejects, assertThrows } from "@std/assert";
import { delay } from "@std/async";
import { AsyncLocalStorage } from "node:async_hooks";
import { pathToFileURL } from "node:url";
import * as aid from "../../mod.ts";
import { BreakerOpenError, createPolicy, guard, inspect, QueueFullError, TimeoutError } from "../../mod.ts";
import { createFetch } from "../../src/http/mod.ts";
import { createTelemetry } from "../../src/otel/mod.ts";
import { counter, outcome, spy, throwing } from "../support/calls.ts";
import { occupy, spentOf } from "./support/limits.ts";
import { bundle } from "./support/processes.ts";
import { until } from "./support/server.ts";
import { byId, manual, suite, times } from "./support/world.ts";

const test = await suite();
const OTHER_COPY = bundle("mod.ts");
const HOUR = { interval: 3_600_000 };
const OPENS_AT_ONCE = { minCalls: 1, cooldown: 60_000 };

const queuedOf = (wrapper) => inspect(wrapper).map(({ queued }) => queued ?? 0);
const passes = async (promise) => "value" in await outcome(promise);

for (const isBreakerShared of [false, true]) {
  test.onEach(`queueing counts against no timeout or ${isBreakerShared ? "shared" : "local"} breaker`, async (world) => {
    const free = await occupy(world.replica);
    const store = world.replica();
    const breaker = { ...OPENS_AT_ONCE, store: isBreakerShared ? store : undefined };
    const run = guard(byId, { name: "a", limit: { concurrency: 1, store }, timeout: 20, breaker });
    const results = times(20, run);
    await delay(60);
    await free();
    assertEquals(await Promise.all(results), times(20, byId));
    assertEquals(inspect(run).slice(0, 2), [{ guard: "breaker", state: "closed" }, {
      guard: "limiter",
      running: 0,
      queued: 0,
    }]);
  });
}

test("a guard in a stack is the same state as one alone, under its own name or the stack's", async ({ replica }) => {
  const [store, other] = [replica(), replica()];
  const cache = { keyFn: byId, ttl: 60_000 };
  const quota = { limit: 1, ...HOUR, maxQueue: 0 };
  const run = guard(counter(), {
    name: "stack",
    cache: { ...cache, store },
    rateLimit: [{ limit: 9, ...HOUR }, { ...quota, store }, { ...quota, name: "own", store }],
  });
  assertEquals([await run("ada"), await other.createCacher(byId, { ...cache, name: "stack" })("ada")], [1, 1]);
  for (const name of ["stack", "own"]) {
    await assertRejects(other.createRateLimiter(byId, { ...quota, name }), QueueFullError);
  }
  assertEquals(await store.resetCacher(run, "ada"), true);
  assertEquals(await passes(run("ada")), false);

  await outcome(other.createBreaker(throwing("down"), { ...OPENS_AT_ONCE, name: "stack" })());
  const policy = createPolicy({ name: "stack", breaker: { store } });
  await assertRejects(policy(byId), BreakerOpenError, "stack: ");
  assertEquals(await store.resetBreaker(policy), true);
  assertEquals(await policy(byId)("closed"), "closed");
});

test("quotas of one name are told apart, and one that refuses costs the others nothing", async ({ replica, redis }) => {
  const sends = times(2, () => {
    const quota = { ...HOUR, maxQueue: 0, store: replica() };
    return guard(byId, { name: "a", rateLimit: [{ ...quota, limit: 4 }, { ...quota, limit: 10, costFn: byId }] });
  });
  const results = [];
  for (const [index, cost] of [6, 5, 5, 0.5, 5, 3, 0.5, 0].entries()) {
    results.push(await passes(sends[index % 2](cost)));
    await until(async () => await spentOf(redis, "starts") === results.filter(Boolean).length, 5_000);
  }
  assertEquals(results, [true, false, false, true, false, true, true, false]);
  assertEquals(await spentOf(redis, "1:starts"), 10);
  for (const key of await redis.keys("*")) assertLessOrEqual(1, await redis.pttl(key));
});

test("a call that waits for a slot spends no quota and no probe's place, here or in Redis", async ({ replica, redis }) => {
  await outcome(replica().createBreaker(throwing("down"), { name: "a", minCalls: 1, cooldown: 1 })());
  const free = await occupy(replica);
  const store = replica();
  const quota = { limit: 1, ...HOUR };
  const run = guard(byId, {
    name: "a",
    breaker: { cooldown: 60_000, store },
    limit: { concurrency: 1, store },
    rateLimit: [quota, { ...quota, store }],
  });
  const waiting = run("ran");
  await until(() => store.seen("queued").length);
  assertEquals(queuedOf(run), [0, 1, 0, 0]);
  assertEquals(await spentOf(redis, "starts"), 0);
  await until(() => passes(replica().createBreaker(byId, { name: "a" })()), 5_000);
  await free();
  assertEquals(await waiting, "ran");
  assertEquals(await spentOf(redis, "starts"), 1);
});

for (const isLimitShared of [false, true]) {
  test(`a key with no quota holds up no other at a ${isLimitShared ? "shared" : "local"} limit`, async (world) => {
    const store = world.replica();
    const run = guard(byId, {
      name: "a",
      limit: { concurrency: 1, store: isLimitShared ? store : undefined },
      rateLimit: { limit: 1, ...HOUR, keyFn: byId, store },
    });
    await run("spent");
    const controller = new AbortController();
    const waiting = times(3, () => outcome(run("spent", controller.signal)));
    assertEquals(await Promise.all(times(5, run)), times(5, byId));
    await until(async () => !await world.redis.exists("test:v1:{limiter:a}:slots"), 5_000);
    assertEquals(queuedOf(run), [0, 3]);
    controller.abort("left");
    assertEquals(await Promise.all(waiting), times(3, () => ({ error: "left" })));
    await until(async () => (await world.redis.keys("*line*")).length === 0, 5_000);
  });
}

test("a slot that comes while a local gate is shut is given back, and the line is left", async ({ replica, redis }) => {
  const free = await occupy(replica);
  const store = replica();
  const run = guard(byId, { name: "a", limit: { concurrency: 1, store }, rateLimit: { limit: 9, ...HOUR } });
  const waiting = run("ran");
  await until(() => redis.exists("test:v1:{limiter:a}:line"));
  aid.pause(run);
  await until(async () => !await redis.exists("test:v1:{limiter:a}:line"), 5_000);
  await free();
  await (await occupy(replica))();
  aid.resume(run);
  await aid.whenIdle(run);
  assertEquals(await waiting, "ran");
  assertEquals(await redis.keys("*"), []);
});

test("waiters start by priority and then in order, each in its own context", async ({ replica }) => {
  const context = new AsyncLocalStorage();
  const free = await occupy(replica);
  const store = replica();
  const started = [];
  const run = guard((id) => started.push(id + context.getStore()), {
    name: "a",
    breaker: { store },
    limit: { concurrency: 1, store, priorityFn: (_id, priority) => priority },
    rateLimit: { limit: 100, ...HOUR, store },
  });
  const results = [["a", 0], ["b", 1], ["c", 0], ["d", 2], ["e", 0]].map((args) => context.run(args[0], run, ...args));
  await until(() => store.seen("queued").length === 5);
  await free();
  await Promise.all(results);
  assertEquals(started, ["dd", "bb", "aa", "cc", "ee"]);
});

test("maxQueue and queueTimeout bound the waiting that their own guard causes", async ({ replica }) => {
  const free = await occupy(replica);
  const store = replica();
  const run = guard(byId, {
    name: "a",
    limit: { concurrency: 1, maxQueue: 2, queueTimeout: 100, store },
    rateLimit: { limit: 100, ...HOUR, maxQueue: 0, queueTimeout: 0, store },
  });
  const errors = (await Promise.all(times(5, run).map(outcome))).map(({ error }) => error);
  assertEquals(errors.filter((error) => error instanceof TimeoutError).length, 2);
  assertEquals(
    errors.filter((error) => error instanceof QueueFullError).map(({ guard }) => guard),
    times(3, () => "limiter"),
  );
  await free();
});

test("a burst beyond a shared quota waits for that quota, and fills no other queue", async ({ replica }) => {
  const send = guard(byId, {
    name: "a",
    limit: { concurrency: 10, maxQueue: 0 },
    rateLimit: { limit: 5, ...HOUR, maxQueue: 20, store: replica() },
  });
  const results = times(30, send).map(outcome);
  const { error } = await results[29];
  assertEquals(error.guard, "rateLimiter");
  assertEquals(error.retryAfter, HOUR.interval);
  assertEquals(await results[4], { value: 4 });
  assertEquals(aid.resetLimiter(send), true);
  assertEquals((await Promise.all(results)).filter(({ error }) => error?.name === "AbortError").length, 20);
  await delay(20);
});

test("the failure that opens a shared breaker lets no queued call start, in any process", async ({ replica }) => {
  const work = manual();
  const stores = [replica(), replica()];
  const runs = stores.map((store) =>
    guard(work, { name: "a", breaker: { ...OPENS_AT_ONCE, store }, limit: { concurrency: 1, store } })
  );
  const first = outcome(runs[0]());
  await until(() => work.calls.length);
  const waiting = runs.flatMap((run) => times(3, () => assertRejects(run, BreakerOpenError)));
  await until(() => stores.every((store) => store.seen("queued").length === 3));
  work.calls[0].reject("down");
  await Promise.all([first, ...waiting]);
  assertEquals(work.calls.length, 1);
  assertEquals(stores.map((store) => store.seen("refused").length), [3, 3]);
  await until(() => stores.every(({ wire }) => !wire.pending));
});

test("an open shared breaker refuses before any queue, until it is reset elsewhere", async ({ replica }) => {
  const [store, other] = [replica(), replica()];
  const run = guard(byId, { name: "a", breaker: { store }, rateLimit: { limit: 1, ...HOUR, maxQueue: 1 } });
  await run();
  const failing = other.createBreaker(throwing("down"), { ...OPENS_AT_ONCE, name: "a" });
  await outcome(failing());
  await assertRejects(run, BreakerOpenError);
  await Promise.all(times(3, () => assertRejects(run, BreakerOpenError)));
  store.wire.fail();
  await assertRejects(run, BreakerOpenError);
  store.wire.flow();

  await other.resetBreaker(failing);
  aid.resetLimiter(run);
  await until(() => passes(run()), 5_000);
});

test("a throttled attempt counts against no shared breaker, and a retry is admitted anew", async ({ replica, redis }) => {
  const store = replica();
  const work = spy(() => work.calls.length === 1 ? Promise.reject({ status: 429 }) : "done");
  const run = guard(work, {
    name: "a",
    retry: { maxRetries: 1 },
    breaker: { ...OPENS_AT_ONCE, store },
    pace: { retryAfter: () => 5 },
    rateLimit: { limit: 9, ...HOUR, store },
  });
  assertEquals(await run(), "done");
  assertEquals(await spentOf(redis, "starts"), 2);
});

test("a call that aborts while Redis is asked gives back its slot and its quota", async ({ replica, redis }) => {
  const store = replica();
  const work = spy();
  const run = guard(work, { name: "a", limit: { concurrency: 1, store }, rateLimit: { limit: 9, ...HOUR, store } });
  await run();
  const controller = new AbortController();
  store.wire.intercept(async (send) => {
    const reply = await send();
    if (await spentOf(redis, "starts") === 2) controller.abort("left");
    return reply;
  });
  assertEquals(await outcome(run(controller.signal)), { error: "left" });
  await until(
    async () => await spentOf(redis, "starts") === 1 && !await redis.exists("test:v1:{limiter:a}:slots"),
    5_000,
  );
  assertEquals(work.calls.length, 1);
  await until(() => !store.wire.pending);
});

test("events bear the stack's name, and reach the guard's, the stack's and the store's hooks", async ({ replica }) => {
  const store = replica();
  const [own, ofStack] = [spy(), spy()];
  const get = guard(throwing("down"), {
    name: "users",
    cache: { keyFn: byId, ttl: 1, store, name: "other", onEvent: own },
    breaker: { ...OPENS_AT_ONCE, store },
    onEvent: ofStack,
  });
  await outcome(get(1));
  store.wire.fail();
  await outcome(get(1));
  const told = (events) => events.map(({ name, guard, type }) => `${name} ${guard} ${type}`);
  assertEquals(told(store.events), [
    "users cacher miss",
    "users breaker breaker",
    "users cacher storeDown",
    "users cacher miss",
    "users breaker storeDown",
    "users breaker refused",
  ]);
  assertEquals(ofStack.calls.flat(), store.events);
  assertEquals(own.calls.length, 3);
});

test("telemetry counts the events of shared guards, times their queue and reads their gauges", async ({ replica }) => {
  const seen = [];
  const gauges = [];
  const instrument = (name) => {
    const record = (value, attributes) =>
      seen.push([name, attributes["aid.name"], attributes["aid.event"] ?? value].join());
    return { add: record, record, addCallback: (read) => gauges.push(() => read({ observe: record })) };
  };
  const meter = { createCounter: instrument, createHistogram: instrument, createObservableGauge: instrument };
  const store = replica();
  const get = guard(byId, {
    name: "a",
    cache: { keyFn: byId, ttl: 1, store },
    breaker: { store },
    limit: { concurrency: 3, store },
    telemetry: createTelemetry({ meter }),
  });
  await get(1);
  for (const read of gauges) read();
  for (const line of ["aid.events,a,miss", "aid.queue.duration,a,", "aid.limiter.limit,a,3", "aid.breaker.state,a,0"]) {
    assertEquals(seen.filter((one) => one.startsWith(line)).length, 1, line);
  }
});

test("a store serves the stacks of another copy of the library", async ({ replica }) => {
  const copy = await import(pathToFileURL(OTHER_COPY).href);
  const free = await occupy(replica);
  const store = replica();
  const run = copy.guard(throwing("down"), {
    name: "a",
    breaker: OPENS_AT_ONCE,
    limit: { concurrency: 1, store },
    rateLimit: { limit: 9, ...HOUR },
  });
  const results = times(2, () => outcome(run()));
  await until(() => store.seen("queued").length === 2);
  await free();
  assertEquals((await Promise.all(results)).map(({ error }) => error.name ?? error), ["down", "BreakerOpenError"]);
});

test("createFetch shares its guards by origin", async ({ replica }) => {
  const fetches = times(2, () =>
    createFetch({
      name: "a",
      fetch: () => Promise.resolve(new Response(null)),
      rateLimit: { limit: 1, ...HOUR, maxQueue: 0, store: replica() },
    }));
  await fetches[0]("http://127.0.0.1:1/a");
  assertInstanceOf((await outcome(fetches[1]("http://127.0.0.1:1/b"))).error, QueueFullError);
  assertEquals((await fetches[1]("http://127.0.0.1:2/a")).status, 200);
});

test("what cannot be shared is refused when wrapping", async ({ replica }) => {
  const store = replica();
  const cache = { keyFn: byId, ttl: 1, store };
  const cases = [
    [{ name: undefined, limit: { concurrency: 1, store } }, "With a store, name or limit.name must be a string"],
    [{ limit: { concurrency: 1, store: {} } }, "limit.store must be what createRedisGuards"],
    [{ limit: { concurrency: 1, store: null } }, "limit.store must be what createRedisGuards"],
    [{ limit: { concurrency: 1, adaptive: true, store } }, "limit.adaptive must be left out"],
    [{ limit: { concurrency: 1, whenDown: "reject" } }, "limit.whenDown is not an option"],
    [{ limit: { concurrency: 1, whenDown: "open", store } }, 'limit.whenDown must be "local" or "reject"'],
    [{ breaker: { whenOpen: "wait", store } }, "breaker.whenOpen must be left out"],
    [{ rateLimit: [{ limit: 1, interval: Infinity, store }] }, "rateLimit[0].interval must be"],
    [{ cache: { ...cache, maxEntries: 1 } }, "cache.maxEntries must be left out"],
    [{ cache: { ...cache, ttl: undefined } }, "cache.ttl must be"],
    [{ cache: { ...cache, keyFn: undefined } }, "cache.keyFn must be"],
    [{ cache: { ...cache, local: {} } }, "cache.local.ttl must be"],
    [{ pace: { store } }, "pace.store is not an option"],
    [{ dedupe: { keyFn: byId, store } }, "dedupe.store is not an option"],
  ];
  for (const [options, message] of cases) assertThrows(() => guard(byId, { name: "a", ...options }), Error, message);

  const policy = createPolicy({ name: "backend" });
  for (const more of [{ cache }, { cache, name: "b" }, { cache: { ...cache, name: "c" } }]) policy(byId, more);
  assertThrows(() => policy(byId, { cache }), TypeError, "another function's shared cache has the policy's name");
  const limited = guard(byId, { name: "a", limit: { concurrency: 1, store } });
  assertThrows(() => aid.setConcurrency(limited, 2), TypeError, "shared on Redis");
  await assertRejects(
    guard(byId, { name: "a", limit: { concurrency: 1, keyFn: () => ({}), store } }),
    TypeError,
    "a: ",
  );
  assertEquals(store.wire.sent, 0);
});
