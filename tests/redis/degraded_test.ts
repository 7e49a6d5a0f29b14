// A Redis that answers, but not to everything, and what a guard's options say about an outage.

import { assertEquals, assertGreaterOrEqual, assertMatch, assertRejects } from "@std/assert";
import { delay } from "@std/async";
import { readFileSync } from "node:fs";
import { guard, inspect, QueueFullError, StoreError } from "../../mod.ts";
import { createRedisGuards } from "../../src/redis/mod.ts";
import { outcome, replace, spy } from "../support/calls.ts";
import { exercise } from "./support/exercise.ts";
import { until } from "./support/server.ts";
import { byId, PATIENT, replicaOn, subscribed, suite, times } from "./support/world.ts";

const test = await suite();
const USERS = { name: "users", keyFn: byId, ttl: 60_000 };

const NO_WRITES = {
  full: [(redis) => redis.config("SET", "maxmemory", 1), (redis) => redis.config("SET", "maxmemory", 0)],
  // A replica of itself never gets its data replaced.
  "read-only": [(redis, port) => redis.replicaof("127.0.0.1", port), (redis) => redis.replicaof("NO", "ONE")],
};

for (const [state, [begin, end]] of Object.entries(NO_WRITES)) {
  test.onEach(`a Redis that is ${state} serves its hits, in one outage`, async ({ replica, redis, port }) => {
    const load = spy(byId);
    const onRecover = spy();
    const shared = replica({ onRecover });
    const get = shared.createCacher(load, USERS);
    await Promise.all(times(19, get));
    await begin(redis, port);
    try {
      for (let round = 0; round < 12; round++) {
        assertEquals(await Promise.all([get(`new${round}`), ...times(19, get)]), [`new${round}`, ...times(19, byId)]);
        await delay(50);
      }
      assertEquals(load.calls.length, 19 + 12);
      assertEquals(shared.seen("storeDown").length, 1);
      assertEquals(onRecover.calls, []);
    } finally {
      await end(redis);
    }
    await until(async () => await get(0) === 0 && onRecover.calls.length);
    assertEquals(onRecover.calls, [[]]);
    assertEquals(inspect(get), [{ guard: "cacher", size: 0 }]);
  });
}

test("a full Redis still takes resets, and the first call after it is mended is shared", async ({ replica, redis }) => {
  const shared = replica({ whenDown: "reject" });
  const get = shared.createCacher(byId, { ...USERS, tags: (id) => [id] });
  await Promise.all(times(2, get));
  const [begin, end] = NO_WRITES.full;
  await begin(redis);
  try {
    await assertRejects(() => shared.setCached(get, 2, 2, { tags: [] }), StoreError, "OOM");
    assertEquals(await shared.resetCacher(get, 0), true);
    assertEquals(await shared.resetTags(get, 1), true);
    await assertRejects(() => get(0), StoreError, "OOM");
  } finally {
    await end(redis);
  }
  await delay(260);
  assertEquals(await get(0), 0);
  assertEquals(await redis.keys("*entry*"), ["test:v1:{cacher:users}:entry:n:0"]);
});

test("a full Redis still keeps a rate limit", async ({ replica, redis }) => {
  const sends = times(
    2,
    () => replica().createRateLimiter(byId, { name: "a", limit: 2, interval: 60_000, maxQueue: 0 }),
  );
  const [begin, end] = NO_WRITES.full;
  await begin(redis);
  try {
    for (const send of sends) await send();
    await assertRejects(sends[0], QueueFullError);
  } finally {
    await end(redis);
  }
});

test("a Redis that has room only for small commands is in one outage", async ({ replica, redis }) => {
  const onRecover = spy();
  const shared = replica({ onRecover });
  const get = shared.createCacher(() => "x".repeat(5_000_000), USERS);
  await redis.config("SET", "maxmemory", Number(/used_memory:(\d+)/.exec(await redis.info("memory"))[1]) + 2_000_000);
  try {
    for (let id = 0; id < 4; id++) await get(id).then(() => delay(150));
    assertEquals(shared.seen("storeDown").length, 1);
    assertEquals(onRecover.calls, []);
  } finally {
    await NO_WRITES.full[1](redis);
  }
});

test("a slot that is moved within the timeout is no outage", async ({ replica }) => {
  const shared = replica();
  let refusals = 3;
  shared.wire.intercept((send) => refusals-- > 0 ? Promise.reject(new Error("TRYAGAIN Multiple keys")) : send());
  assertEquals(await shared.createLimiter(byId, { name: "a", concurrency: 1 })("ran"), "ran");
  const get = shared.createCacher(byId, USERS);
  await get("ran");
  refusals = 2;
  assertEquals(await get("ran"), "ran");
  assertEquals(shared.seen("storeDown"), []);
});

/** Makes the user of the manual, with some more rules, and gives the options with which a client logs in as that. */
async function userOfManual(redis, ...more) {
  const manual = readFileSync(new URL("../../docs/redis-setup.md", import.meta.url), "utf8");
  const [username, ...rules] = /^ACL SETUSER (.+)/m.exec(manual)[1].split(" ");
  await redis.acl("SETUSER", username, "reset", "resetchannels", ...rules, "+info", "+ping", ...more);
  return { username, password: "password" };
}

test.onEach("the manual's permissions are enough for everything", async ({ redis, another, port }) => {
  const login = await userOfManual(redis);
  await redis.acl("LOG", "RESET");
  const [client, subscriber] = [await another(port, login), await another(port, login)];
  const replicas = times(2, () => replicaOn(client, { prefix: "shop", subscriber, whenDown: "reject" }));
  const quota = { interval: 60_000, maxQueue: 0, store: replicas[0] };
  const send = guard(byId, { name: "two", rateLimit: [{ ...quota, limit: 9 }, { ...quota, limit: 1 }] });
  await subscribed(redis, subscriber, 1);
  await exercise(replicas, "a");
  await send();
  await assertRejects(send, QueueFullError);
  await until(() => !replicas[0].wire.pending);
  assertEquals((await redis.acl("LOG")).filter((entry) => entry.includes("lua")), []);
});

test.onEach("a fault that cannot pass is told to the console once, if no hook hears it", async (world) => {
  const client = await world.another(world.port, await userOfManual(world.redis, "-time"));
  const warn = spy();
  using _ = replace(console, "warn", warn);
  const limit = { name: "db", concurrency: 1 };
  const store = (options) => createRedisGuards(client, { prefix: "shop", timeout: PATIENT, ...options });

  await store({ onEvent() {} }).createLimiter(byId, limit)();
  await store().createLimiter(byId, { ...limit, onEvent() {} })();
  await guard(byId, { limit: { ...limit, store: store() }, onEvent() {} })();
  const passing = replicaOn(client, { onEvent: undefined });
  passing.wire.fail();
  await passing.createLimiter(byId, limit)();
  assertEquals(warn.calls, []);

  const shared = store();
  const get = shared.createCacher(guard(byId, { limit: { ...limit, store: shared } }), USERS);
  assertEquals(await get(1), 1);
  await delay(260);
  assertEquals(await get(2), 2);
  assertEquals(warn.calls.length, 1);
  assertMatch(warn.calls[0][0], /The shared cacher "users" is working in this process alone.*Redis failed/);
});

test.onEach("a user who may not use channels loses only the messages", async ({ redis, another, port }) => {
  const login = await userOfManual(redis, "resetchannels");
  const warn = spy();
  using _ = replace(console, "warn", warn);
  const [client, subscriber] = [await another(port, login), await another(port, login)];
  const shared = replicaOn(client, { prefix: "shop", subscriber, whenDown: "reject" });
  shared.createCacher(byId, { ...USERS, local: { ttl: 1 } });
  await exercise([shared, shared], "a");
  assertEquals(warn.calls.length, 1);
  assertMatch(warn.calls[0][0], /The subscriber was refused.*NOPERM/);
});

test("in an outage each process takes its share of a limit, and at least one call", async ({ replica }) => {
  for (const [limit, replicas, share] of [[8, 4, 2], [7, 2, 3], [4, 20, 1], [4, undefined, 4]]) {
    const shared = replica({ replicas });
    shared.wire.fail();
    const options = { name: "a", concurrency: limit, limit, interval: 60_000, maxQueue: 0 };
    for (const create of ["createLimiter", "createRateLimiter"]) {
      const results = await Promise.all(times(10, shared[create](() => delay(1), options)).map(outcome));
      assertEquals(results.filter(({ error }) => !error).length, share, `${create}, ${limit} / ${replicas}`);
    }
  }
});

test("a call that costs more than its process's share still gets through an outage", async ({ replica }) => {
  const shared = replica({ replicas: 10 });
  shared.wire.fail();
  const work = spy();
  await Promise.all(
    times(2, shared.createRateLimiter(work, { name: "a", limit: 100, interval: 40, costFn: () => 50 })),
  );
  assertGreaterOrEqual(work.times[1] - work.times[0], 39);
});

test("a guard's whenDown overrides the store's, either way", async ({ replica }) => {
  for (const [whenDown, own] of [["local", "reject"], ["reject", "local"]]) {
    const store = replica({ whenDown });
    store.wire.fail();
    const guards = {
      cache: { keyFn: byId, ttl: 1 },
      breaker: {},
      limit: { concurrency: 1 },
      rateLimit: { limit: 1, interval: 1 },
    };
    for (const [option, options] of Object.entries(guards)) {
      const { error } = await outcome(guard(byId, { name: "a", [option]: { ...options, store, whenDown: own } })(1));
      assertEquals(error?.name, own === "reject" ? "StoreError" : undefined, option);
    }
  }
});

test("onRecover hears once of each outage, and one that throws changes nothing", async ({ replica }) => {
  const ofStore = spy(() => Promise.reject(new Error("broken hook")));
  const ofGuard = spy();
  const shared = replica({ onRecover: ofStore });
  const get = shared.createCacher(byId, { ...USERS, onRecover: ofGuard });
  for (const outages of [1, 2]) {
    shared.wire.fail();
    await get(outages);
    assertEquals(ofGuard.calls.length, outages - 1);
    shared.wire.flow();
    await until(async () => await get(outages) && ofGuard.calls.length === outages);
  }
  assertEquals(ofStore.calls, [[], []]);
  assertEquals(shared.seen("storeDown").length, 2);
});
