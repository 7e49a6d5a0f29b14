import { assertEquals, assertStrictEquals } from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import { inspect } from "../../mod.ts";
import { counter, outcome, spy } from "../support/calls.ts";
import { load as loadPackage } from "./support/clients.ts";
import { startProxy } from "./support/proxy.ts";
import { until } from "./support/server.ts";
import { byId, manual, replicaOn, subscribed, suite, times } from "./support/world.ts";

const test = await suite();
const USERS = { name: "users", keyFn: byId, ttl: 60_000 };
const TIERED = { ...USERS, local: { ttl: 60_000 } };
const ONE = { name: "db", concurrency: 1 };

/** Resolves once Redis has one waiter in the line `key`. It needs no timer. */
async function inLine(redis, key) {
  while (await redis.hlen(key) === 0);
}

/** A replica with a subscriber, and a cacher with a local tier that hears it. */
async function tiered({ replica, redis, another }, load, options = TIERED, port = undefined) {
  const subscriber = await another(port);
  const shared = replica({ subscriber });
  const get = shared.createCacher(load, options);
  await subscribed(redis, subscriber, 2);
  return { shared, get, subscriber };
}

test.onEach("a message wakes those who wait for a load, a lock or a slot, with no timer", async (world) => {
  const { redis, another } = world;
  const subscriber = await another();
  // The commands of node-redis have timers of their own, which must be real.
  const [shared, other] = [replicaOn(redis, { subscriber }), replicaOn(redis)];
  await subscribed(redis, subscriber, 1);
  const work = manual();
  const holding = [...times(2, other.createCacher(work, USERS)).map(outcome), other.createLimiter(work, ONE)()];
  await until(() => work.calls.length === 3);
  const callOf = (id) => work.calls.find(({ args }) => args[0] === id);

  using _ = new FakeTime();
  const get = shared.createCacher(() => "own", USERS);
  const waiting = [get(0), get(1), shared.createLimiter(() => "ran", ONE)()];
  for (const key of ["{cacher:users}:line:n:0", "{cacher:users}:line:n:1", "{limiter:db}:line"]) {
    await inLine(redis, `test:v1:${key}`);
  }
  callOf(0).resolve("loaded");
  callOf(1).reject("down");
  callOf(undefined).resolve();
  assertEquals(await Promise.all(waiting), ["loaded", "own", "ran"]);
  await Promise.all(holding);
});

test.onEach("a local hit sends nothing, whether this process loaded the value or read it", async (world) => {
  const { shared, get } = await tiered(world, (id) => ({ id }));
  await world.replica().createCacher((id) => ({ id }), USERS)("read");
  const values = [await get("loaded"), await get("read")];
  await delay(20);
  shared.wire.sent = 0;
  for (const value of values) assertStrictEquals(await get(value.id), value);
  assertEquals(shared.wire.sent, 0);
  assertEquals(inspect(get), [{ guard: "cacher", size: 2 }]);
  assertEquals(shared.events.at(-1), { type: "hit", guard: "cacher", key: "read" });
});

test.onEach("a reset or a write anywhere clears the tier of its key alone", async (world) => {
  const options = { ...TIERED, tags: (_value, id) => [id] };
  const { get } = await tiered(world, counter(), options);
  const other = world.replica();
  const elsewhere = other.createCacher(byId, { ...options, local: undefined });
  const keys = [1, "1", "a b%{}\ud800", ""];
  const changes = [
    (key) => other.resetCacher(elsewhere, key),
    (key) => other.resetTags(elsewhere, key),
    (key) => other.setCached(elsewhere, key, "written", { tags: [] }),
  ];
  for (const change of changes) {
    for (const key of keys) {
      const before = await Promise.all(keys.map((one) => get(one)));
      await change(key);
      await until(() => inspect(get)[0].size < keys.length, 5_000);
      const after = await Promise.all(keys.map((one) => get(one)));
      assertEquals(keys.filter((_, index) => after[index] !== before[index]), [key]);
    }
  }
  await other.resetCacher(elsewhere);
  await until(() => inspect(get)[0].size === 0, 5_000);
});

test("a value that was on its way when its reset was heard stays out of the tier", async (world) => {
  const load = counter();
  const { shared, get, subscriber } = await tiered(world, load);
  const other = world.replica();
  const elsewhere = other.createCacher(load, USERS);
  await Promise.all([elsewhere("ada"), get("warm-up")]);
  const old = await elsewhere("ada");
  shared.wire.mute();
  const early = get("ada");
  await until(() => shared.wire.held);
  await other.resetCacher(elsewhere, "ada");
  await subscribed(world.redis, subscriber, 2);
  shared.wire.flow();
  assertEquals([await early, await get("ada")], [old, 3]);
});

test.onEach("while the subscriber is lost the tier is empty and bypassed, and waiters poll", async (world) => {
  const { replica, redis, port } = world;
  const proxy = world.resources.use(await startProxy(port));
  const load = counter();
  const { shared, get } = await tiered(world, load, TIERED, proxy.port);
  const other = replica();
  const elsewhere = other.createCacher(load, USERS);
  await get("ada");

  proxy.cut();
  await until(() => inspect(get)[0].size === 0);
  for (const value of [2, 3]) {
    await other.resetCacher(elsewhere, "ada");
    assertEquals(await get("ada"), value);
    assertEquals(inspect(get)[0].size, 0);
  }
  const work = manual();
  const holding = [other.createCacher(work, USERS)("bob"), other.createLimiter(work, ONE)()];
  await until(() => work.calls.length === 2);
  const waiting = [get("bob"), shared.createLimiter(() => "ran", ONE)()];
  await until(async () => (await redis.keys("*:line*")).length === 2);
  for (const call of work.calls) call.resolve("done");
  assertEquals(await Promise.all([...holding, ...waiting]), ["done", "done", "done", "ran"]);

  proxy.mend();
  await until(async () => await get("ada") === 3 && inspect(get)[0].size === 1);
  await other.resetCacher(elsewhere, "ada");
  await until(async () => await get("ada") === 4, 5_000);
  assertEquals(shared.seen("storeDown"), []);
});

test("a subscriber that connects after the guards are made is used from then on", async ({ replica, port }) => {
  const address = { host: "127.0.0.1", port };
  const nodeRedis = loadPackage("redis").createClient({ socket: address });
  const ioredis = new (loadPackage("ioredis"))({ ...address, lazyConnect: true, disconnectTimeout: 0 });
  try {
    const gets = [nodeRedis, ioredis].map((subscriber) => replica({ subscriber }).createCacher(byId, TIERED));
    await gets[0]("ada");
    assertEquals(inspect(gets[0])[0].size, 0);
    await Promise.all([nodeRedis.connect(), ioredis.connect()]);
    for (const get of gets) await until(async () => await get("ada") && inspect(get)[0].size === 1);
  } finally {
    nodeRedis.destroy();
    await new Promise((resolve) => ioredis.once("end", resolve).disconnect());
  }
});

test("with no subscriber the tier's ttl bounds staleness, and a reset here clears it", async ({ redis }) => {
  const shared = replicaOn(redis);
  const get = shared.createCacher(counter(), { ...USERS, local: { ttl: 1_000 } });
  using time = new FakeTime();
  await get("ada");
  await redis.flushall();
  time.tick(999);
  assertEquals(await get("ada"), 1);
  time.tick(1);
  assertEquals(await get("ada"), 2);
  assertEquals(await shared.resetCacher(get, "ada"), true);
  assertEquals(await get("ada"), 3);
  await shared.setCached(get, "ada", "written");
  assertEquals(await get("ada"), "written");
});

test("the tier keeps maxEntries values, and none that is stale or was not stored", async ({ replica }) => {
  const load = spy(byId);
  const get = replica().createCacher(load, {
    ...USERS,
    local: { ttl: 60_000, maxEntries: 2 },
    ttl: (id) => id === "brief" ? 30 : 60_000,
    staleIfError: 60_000,
    shouldCache: (id) => id !== "refused",
  });
  for (const id of ["brief", "refused"]) await get(id);
  await delay(40);
  for (const id of ["brief", "refused", 1, 2, 3]) await get(id);
  assertEquals(load.calls.length, 7);
  assertEquals(inspect(get), [{ guard: "cacher", size: 2 }]);
});
