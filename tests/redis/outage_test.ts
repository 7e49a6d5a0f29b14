// Faults made between the guards and the client, where they can be timed exactly.

import { assert, assertEquals, assertGreaterOrEqual, assertInstanceOf, assertRejects } from "@std/assert";
import { delay } from "@std/async";
import { BreakerOpenError, inspect, QueueFullError, StoreError } from "../../mod.ts";
import { counter, outcome, replace, spy, throwing } from "../support/calls.ts";
import { until } from "./support/server.ts";
import { byId, manual, suite, times } from "./support/world.ts";

const test = await suite();
const BRIEF = { timeout: 150, lease: 600_000 };
const GUARDS = {
  createCacher: { name: "a", keyFn: byId, ttl: 60_000 },
  createLimiter: { name: "a", concurrency: 1 },
  createRateLimiter: { name: "a", limit: 1e6, interval: 60_000 },
  createBreaker: { name: "a", minCalls: 1, cooldown: 60_000 },
};

/** Makes calls until one of them is served through Redis. */
function recovery(shared, call) {
  return until(async () => {
    const [{ sent }, downs] = [shared.wire, shared.seen("storeDown").length];
    await outcome(call());
    await outcome(call());
    return shared.wire.sent >= sent + 2 && shared.seen("storeDown").length === downs;
  });
}

for (const [create, options] of Object.entries(GUARDS)) {
  test(`${create} pays one timeout for a silent Redis, runs each call once, and recovers`, async ({ replica }) => {
    const work = spy(byId);
    const shared = replica(BRIEF);
    const guarded = shared[create](work, options);
    shared.wire.hold();
    const start = Date.now();
    assertEquals(await Promise.all([guarded(0), guarded(1)]), [0, 1]);
    assertGreaterOrEqual(Date.now() - start, 140);
    await delay(300);
    const { sent } = shared.wire;
    for (let call = 2; call < 50; call++) assertEquals(await guarded(call), call);
    assertEquals(shared.wire.sent, sent);
    const [{ error }, ...more] = shared.seen("storeDown");
    assertInstanceOf(error, StoreError);
    assertEquals(error.message, "Redis did not answer within 150 ms");
    assertEquals(more, []);
    shared.wire.flow();
    await until(() => !shared.wire.pending);
    assertEquals(work.calls, times(50, (call) => [call]));
    await recovery(shared, () => guarded("back"));
  });

  test(`${create} with whenDown "reject" rejects with StoreError, and recovers`, async ({ replica }) => {
    const work = spy(byId);
    const shared = replica({ whenDown: "reject" });
    const guarded = shared[create](work, options);
    const cause = new Error("LOADING");
    shared.wire.fail(cause);
    for (let call = 0; call < 3; call++) {
      assertEquals((await assertRejects(() => guarded(call), StoreError, "Redis failed: LOADING")).cause, cause);
    }
    assertEquals(work.calls, []);
    assertEquals(shared.seen("storeDown").length, 1);
    shared.wire.flow();
    await delay(300);
    assertEquals(await Promise.all(times(3, guarded)), [0, 1, 2]);
  });

  test(`${create} gives the outcome of work that Redis failed during`, async ({ replica }) => {
    for (const whenDown of ["local", "reject"]) {
      const shared = replica({ whenDown, prefix: whenDown, lease: 60 });
      const work = spy(() => (shared.wire.fail(), delay(50).then(() => "done")));
      assertEquals(await shared[create](work, options)(1), "done");
      assertEquals(work.calls.length, 1);
    }
  });

  test.onEach(`${create} does not notice a flush of the data and the scripts`, async ({ replica, redis }) => {
    const shared = replica();
    const flush = () => redis.multi().flushall().script("FLUSH").exec();
    const guarded = shared[create]((id) => flush().then(() => id), options);
    for (const id of [1, 2, 3]) assertEquals(await guarded(id), id);
    assertEquals(shared.seen("storeDown"), []);
  });
}

test("a look-up, a request for a slot or a probe that runs late is undone at once", async ({ replica, redis }) => {
  await outcome(replica().createBreaker(throwing("down"), { ...GUARDS.createBreaker, cooldown: 1 })());
  await delay(3);
  for (const create of ["createCacher", "createLimiter", "createBreaker"]) {
    // With its scripts loaded, so that the late command does run.
    await replica({ prefix: "warm-up" })[create](byId, GUARDS[create])(1);
    const shared = replica(BRIEF);
    shared.wire.hold();
    assertEquals(await shared[create](byId, GUARDS[create])("key"), "key");
    shared.wire.flow();
    await until(() => !shared.wire.pending);
    const other = replica()[create](() => "other", { ...GUARDS[create], maxQueue: 0 });
    assertEquals(await other("key", AbortSignal.timeout(10_000)), "other");
  }
  assertEquals(await redis.keys("test:*:lock*"), []);
});

test("what a late command took is held for a lease at most, when nothing can undo it", async ({ replica }) => {
  await outcome(replica().createBreaker(throwing("down"), { ...GUARDS.createBreaker, cooldown: 1 })());
  await delay(3);
  for (const create of ["createCacher", "createLimiter", "createBreaker"]) {
    const shared = replica({ timeout: 20, lease: 200 });
    const sends = [];
    shared.wire.intercept((send) => new Promise(() => sends.push(send)));
    await shared[create](byId, GUARDS[create])("key");
    await sends[0]();
    const other = replica()[create](() => "other", GUARDS[create]);
    await until(async () => (await outcome(other("key"))).value === "other");
  }
});

test("a value whose write-back is late never outlives a reset", async ({ replica, redis }) => {
  const [slow, shared] = [replica({ timeout: 500 }), replica()];
  const get = shared.createCacher(() => "new", GUARDS.createCacher);
  assertEquals(await slow.createCacher(() => (slow.wire.hold(), "old"), GUARDS.createCacher)("key"), "old");
  await shared.resetCacher(get, "key");
  slow.wire.flow();
  await until(() => !slow.wire.pending);
  assertEquals(await redis.keys("*entry*"), []);
  assertEquals(await get("key"), "new");
});

test("a cacher caches in this process while Redis is down, and forgets that when it is back", async ({ replica }) => {
  const keyFn = spy(byId);
  const shared = replica();
  const get = shared.createCacher(counter(), { ...GUARDS.createCacher, keyFn });
  const only = shared.createCacher(counter(), { name: "only", ttl: 60_000 });
  shared.wire.fail();
  assertEquals([...await Promise.all([get("a"), get("a"), get("b")]), await get("a")], [1, 1, 2, 1]);
  assertEquals([await only(), await only()], [1, 1]);
  assertEquals(keyFn.calls.length, 4);
  assertEquals(inspect(get), [{ guard: "cacher", size: 2 }]);
  shared.wire.flow();
  await until(async () => await get("a") === 3);
  assertEquals(inspect(get), [{ guard: "cacher", size: 0 }]);
});

test("when Redis fails, waiters join this process's load, or begin one", async ({ replica }) => {
  const load = manual();
  const replicas = [replica(), replica()];
  const [get, other] = replicas.map((shared) => shared.createCacher(load, GUARDS.createCacher));
  const results = [get("key")];
  await until(() => load.calls.length);
  results.push(other("key"), other("key"));
  await until(() => replicas[1].seen("joined").length);
  for (const { wire } of replicas) wire.fail();
  results.push(get("key"));
  await until(() => replicas.every((shared) => shared.seen("storeDown").length) && load.calls.length === 2);
  load.calls.forEach(({ resolve }, index) => resolve(index));
  assertEquals(await Promise.all(results), [0, 1, 1, 0]);
  assertEquals(load.calls.length, 2);
});

for (const failing of ["poll", "write-back"]) {
  test(`with whenDown "reject" a failed ${failing} hands no call a load from before a reset`, async ({ replica }) => {
    const load = manual();
    const [shared, other] = [replica({ whenDown: "reject" }), replica()];
    const get = shared.createCacher(load, GUARDS.createCacher);
    const early = get("key");
    await until(() => load.calls.length);
    await other.resetCacher(other.createCacher(load, GUARDS.createCacher), "key");
    shared.wire.fail();
    const late = outcome(get("key"));
    if (failing === "poll") await until(() => shared.seen("storeDown").length);
    load.calls[0].resolve("old");
    assertEquals(await early, "old");
    assertEquals((await late).error?.code, "STORE_UNAVAILABLE");
  });
}

test('with whenDown "reject" a load is aborted once an outage has turned its last waiter away', async ({ replica }) => {
  const load = manual();
  const shared = replica({ whenDown: "reject" });
  const get = shared.createCacher(load, GUARDS.createCacher);
  const controller = new AbortController();
  const results = [outcome(get("key", controller.signal))];
  await until(() => load.calls.length);
  shared.wire.fail();
  results.push(outcome(get("key")));
  controller.abort();
  await until(() => load.calls[0].args[1].aborted, 5_000);
  await Promise.all(results);
});

test("a limiter counts the same calls before, during and after an outage", async ({ replica, redis }) => {
  const work = manual();
  const shared = replica({ lease: 600_000 });
  const options = { name: "a", concurrency: 2, keyFn: byId };
  const limited = shared.createLimiter(work, options);
  const results = [limited("key")];
  await until(() => work.calls.length);
  shared.wire.fail();
  results.push(limited("key"), limited("key"));
  await until(() => shared.seen("queued").length);
  assertEquals(inspect(limited), [{ guard: "limiter", running: 2, queued: 1 }]);
  work.calls[0].resolve();
  await until(() => work.calls.length === 3);
  await redis.flushall();
  shared.wire.flow();
  await delay(300);
  results.push(limited("another"));
  await until(() => redis.exists("test:v1:{limiter:a}:slots:s:key"));
  await assertRejects(() => replica().createLimiter(byId, { ...options, maxQueue: 0 })("key"), QueueFullError);
  await until(() => work.calls.length === 4);
  for (const call of work.calls) call.resolve();
  await Promise.all(results);
});

test('with whenDown "reject" an outage empties the queue, and spares what runs', async ({ replica }) => {
  const work = manual();
  const running = replica().createLimiter(work, GUARDS.createLimiter)();
  await until(() => work.calls.length);
  const shared = replica({ whenDown: "reject" });
  const limited = shared.createLimiter(work, GUARDS.createLimiter);
  const waiting = times(3, () => assertRejects(limited, StoreError));
  await until(() => shared.seen("queued").length === 3);
  shared.wire.fail();
  await Promise.all(waiting);
  work.calls[0].resolve("done");
  assertEquals(await running, "done");
});

test("an outage opens no second window for a rate limiter", async ({ replica }) => {
  const work = spy();
  const shared = replica();
  const send = shared.createRateLimiter(work, { name: "a", limit: 2, interval: 200 });
  const start = Date.now();
  await Promise.all([send(), send()]);
  shared.wire.fail();
  await Promise.all(times(3, () => send()));
  work.times.forEach((time, index) => assertGreaterOrEqual(time - start, 200 * Math.floor(index / 2)));
  const fresh = shared.createRateLimiter(work, { name: "b", limit: 1, interval: 60_000, maxQueue: 0 });
  await Promise.all([fresh(), assertRejects(fresh, QueueFullError)]);
});

test("an outage does not close a breaker, and one can open during it", async ({ replica }) => {
  const shared = replica();
  const read = shared.createBreaker(throwing("down"), { ...GUARDS.createBreaker, keyFn: byId });
  const other = shared.createBreaker(throwing("down"), { ...GUARDS.createBreaker, name: "b" });
  await outcome(read("before"));
  shared.wire.fail();
  await assertRejects(() => read("before"), BreakerOpenError);
  assertEquals([await outcome(read("during")), await outcome(other())], times(2, () => ({ error: "down" })));
  await assertRejects(() => read("during"), BreakerOpenError);
  assertEquals(inspect(other), [{ guard: "breaker", state: "open" }]);
});

test("a breaker that opened during an outage is reported closed after it", async ({ replica }) => {
  const shared = replica();
  const pay = shared.createBreaker((_key, fails) => fails && Promise.reject("down"), {
    name: "a",
    keyFn: byId,
    minCalls: 1,
  });
  shared.wire.fail();
  await outcome(pay("key", true));
  shared.wire.flow();
  await until(async () => !(await outcome(pay("other"))).error && !(await outcome(pay("key"))).error);
  const changes = shared.seen("breaker").map(({ key, state }) => ({ key, state }));
  assertEquals(changes, [{ key: "key", state: "open" }, { key: "key", state: "closed" }]);
});

test("a client that throws, rejects with anything or returns no promise is an outage", async ({ replica }) => {
  await replica().createCacher(byId, GUARDS.createCacher)(0);
  for (const fault of [throwing(new Error("closed")), () => Promise.reject(), () => ({})]) {
    const shared = replica({ whenDown: "reject" });
    shared.wire.intercept(fault);
    await assertRejects(() => shared.createCacher(byId, GUARDS.createCacher)(1), StoreError, "Redis failed");
  }
});

test("a late command that meets NOSCRIPT is not sent again", async ({ replica, redis }) => {
  const options = GUARDS.createRateLimiter;
  await replica().createRateLimiter(byId, options)();
  await redis.multi().flushall().script("FLUSH").exec();
  const shared = replica(BRIEF);
  shared.wire.hold();
  await shared.createRateLimiter(byId, options)();
  shared.wire.flow();
  await until(() => !shared.wire.pending);
  assertEquals(await redis.keys("*"), []);
  assertEquals(shared.seen("storeDown").length, 1);
});

test("a reply that comes after its timeout starts nothing", async ({ replica }) => {
  for (const [create, options] of Object.entries(GUARDS)) {
    const work = spy(byId);
    const shared = replica(BRIEF);
    shared.wire.mute();
    assertEquals(await shared[create](work, options)("key"), "key");
    await until(() => !shared.wire.pending);
    shared.wire.flow();
    await delay(10);
    await until(() => !shared.wire.pending);
    assertEquals(work.calls, [["key"]]);
  }
});

test("a Redis that answers too slowly is not trusted again", async ({ replica }) => {
  const shared = replica({ timeout: 30 });
  const send = shared.createRateLimiter(byId, GUARDS.createRateLimiter);
  const slow = [];
  shared.wire.intercept((send) => slow[slow.push(delay(60).then(send)) - 1]);
  while (slow.length < 6) await send().then(() => delay(5));
  assertEquals(shared.seen("storeDown").length, 1);
  shared.wire.fail();
  await Promise.all(slow);
  await delay(0);
  shared.wire.flow();
  await recovery(shared, send);
  await until(() => !shared.wire.pending);
});

test("a ping that is never answered does not make the outage last for good", async ({ replica }) => {
  const shared = replica(BRIEF);
  const send = shared.createRateLimiter(byId, GUARDS.createRateLimiter);
  const { now } = Date;
  let skipped = 0;
  using _ = replace(Date, "now", () => now() + skipped);
  shared.wire.hold();
  await send();
  skipped += 5_000;
  await send();
  await send();
  // A command and its ping, twice.
  assertEquals(shared.wire.sent, 4);
  shared.wire.intercept(undefined);
  skipped += 5_000;
  await recovery(shared, send);
  shared.wire.flow();
  await until(() => !shared.wire.pending);
});

test.onEach("a blocked event loop is not an outage", async ({ replica }) => {
  const shared = replica({ timeout: 600 });
  const send = shared.createRateLimiter(byId, GUARDS.createRateLimiter);
  await send();
  shared.wire.intercept((send) => {
    const reply = send();
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 650);
    return reply;
  });
  await send();
  assertEquals(shared.events, []);
});

test("a Redis that is out of memory takes no more values, and calls go on", async ({ replica, redis }) => {
  const shared = replica();
  const get = shared.createCacher(byId, GUARDS.createCacher);
  await redis.config("SET", "maxmemory", 1);
  try {
    assertEquals(await get("key"), "key");
    assert(shared.seen("storeDown")[0].error.message.includes("OOM"));
    assertEquals(await redis.keys("*entry*"), []);
  } finally {
    await redis.config("SET", "maxmemory", 0);
  }
});
