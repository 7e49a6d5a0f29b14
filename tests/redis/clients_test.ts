import { assertEquals, assertLess, assertThrows } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { createHash } from "node:crypto";
import { commandsOf } from "../../src/redis/connection/commands.ts";
import { sha1 } from "../../src/redis/connection/sha1.ts";
import { createRedisGuards } from "../../src/redis/mod.ts";
import { counter, outcomeWithin } from "../support/calls.ts";
import { CLIENTS, connect, connectAsPool, load, OTHER_CLIENTS } from "./support/clients.ts";
import { exercise } from "./support/exercise.ts";
import { until } from "./support/server.ts";
import { startUpstash } from "./support/upstash.ts";
import { byId, PATIENT, subscribed, suite, times } from "./support/world.ts";

const test = await suite();
const STRICT = { prefix: "test", timeout: PATIENT, whenDown: "reject" };
const USERS = { name: "users", keyFn: byId, ttl: 60_000 };

for (const kind of [...CLIENTS, ...OTHER_CLIENTS]) {
  test(`${kind} shares every guard, and serves as a subscriber`, async ({ replica, redis, port }) => {
    await using client = await connect(kind, port);
    await using subscriber = await connect(kind, port);
    const [shared, other] = [createRedisGuards(client, { ...STRICT, subscriber }), replica()];
    const get = shared.createCacher(counter(), { ...USERS, local: { ttl: 60_000 } });
    await subscribed(redis, subscriber, 2);
    await exercise([shared, other], "a");

    await get("ada");
    await redis.flushall();
    assertEquals(await get("ada"), 1);
    await other.resetCacher(other.createCacher(byId, USERS), "ada");
    await until(async () => await get("ada") === 2, 5_000);
  });
}

test("a pool of redis shares every guard", async ({ replica, port }) => {
  await using pool = await connectAsPool(port);
  await exercise([createRedisGuards(pool, STRICT), replica()], "a");
});

for (const options of [{}, { enableAutoPipelining: false, responseEncoding: "base64" }]) {
  test(`Upstash shares every guard, with the options ${JSON.stringify(options)}`, async ({ replica, redis }) => {
    await using upstash = startUpstash(redis);
    await redis.script("FLUSH");
    const shared = createRedisGuards(upstash.client(options), STRICT);
    await exercise([shared, replica()], "a");

    // Its client parses whatever looks like JSON.
    const values = [1, "1", "null", null, "", "é😀", { a: [1] }, undefined];
    const writes = replica().createCacher((index) => values[index], USERS);
    await Promise.all(times(values.length, writes));
    assertEquals(await Promise.all(times(values.length, shared.createCacher(() => "reloaded", USERS))), values);
  });
}

test("Upstash is given a burst a few commands at a time, and none waits for a Redis that is down", async ({ redis }) => {
  await using upstash = startUpstash(redis);
  const client = upstash.client({});
  const seen = { inFlight: 0, most: 0, isDown: false };
  const counting = (method) => (...args) => {
    if (seen.isDown) return new Promise(() => {});
    seen.most = Math.max(seen.most, ++seen.inFlight);
    return client[method](...args).finally(() => seen.inFlight--);
  };
  const counted = { createScript() {}, eval: counting("eval"), evalsha: counting("evalsha") };
  const { maxInFlight } = commandsOf(counted, "client");
  assertLess(maxInFlight, commandsOf(redis, "client").maxInFlight);
  const burst = 2 * maxInFlight + 1;
  assertEquals(
    await Promise.all(times(burst, createRedisGuards(counted, STRICT).createCacher(byId, USERS))),
    times(burst, byId),
  );
  assertEquals(seen.most, maxInFlight);

  using time = new FakeTime();
  seen.isDown = true;
  const results = Promise.all(times(burst, createRedisGuards(counted, { prefix: "test" }).createCacher(byId, USERS)));
  assertEquals((await outcomeWithin(time, 250, results)).value, times(burst, byId));
});

test("a client shaped as that of @db/redis shares every guard", async ({ replica, redis }) => {
  // Its errors are the whole line of the reply.
  const reply = (sent) => sent.catch(({ message }) => Promise.reject(new Error(`-${message}\r\n`)));
  const client = {
    isConnected: true,
    isClosed: false,
    eval: (script, keys, args) => reply(redis.eval(script, keys.length, ...keys, ...args)),
    evalsha: (sha, keys, args) => reply(redis.evalsha(sha, keys.length, ...keys, ...args)),
    mget: (...keys) => reply(redis.mget(keys.map(String))),
  };
  await redis.script("FLUSH");
  await exercise([createRedisGuards(client, STRICT), replica()], "a");
});

test("a client that may read from a replica or its own cache reads by script", async ({ redis, another, port }) => {
  const cached = await another(port, { RESP: 3, clientSideCache: {} });
  const sentByScript = { eval: redis.eval.bind(redis), evalsha: redis.evalsha.bind(redis), mget: () => "never" };
  const asNodeRedis = { eval: cached.eval.bind(cached), evalSha: cached.evalSha.bind(cached), mGet: () => "never" };
  const clients = [
    { ...asNodeRedis, clientSideCache: cached.clientSideCache },
    { ...asNodeRedis, replicas: [{}] },
    { ...asNodeRedis, getReplicaNodes: () => new Map([[{}, 1]]) },
    { ...sentByScript, options: { scaleReads: "slave" } },
  ];
  const load = counter();
  for (const client of clients) {
    assertEquals(await createRedisGuards(client, STRICT).createCacher(load, USERS)("ada"), 1);
  }
});

Deno.test("a client that would share nothing is refused by name", () => {
  const socket = { host: "127.0.0.1", port: 1 };
  const nodeRedis = load("redis").createClient({ socket });
  const ioredis = new (load("ioredis"))({ ...socket, lazyConnect: true });
  const upstash = new (load("@upstash/redis").Redis)({
    url: "http://127.0.0.1:1",
    token: "none",
    enableTelemetry: false,
  });
  const legacy = [
    load("redis4").createClient({ socket, legacyMode: true }),
    load("redis5").createClient({ socket }).legacy(),
    nodeRedis.legacy(),
  ];
  for (const client of legacy) assertThrows(() => createRedisGuards(client, STRICT), TypeError, "legacy mode");
  for (const client of [nodeRedis.multi(), ioredis.pipeline(), ioredis.multi(), upstash.pipeline()]) {
    assertThrows(() => createRedisGuards(client, STRICT), TypeError, "a pipeline or a transaction");
  }
  const withSubscriber = (subscriber) => () => createRedisGuards(ioredis, { ...STRICT, subscriber });
  assertThrows(withSubscriber(ioredis), TypeError, "subscriber must be a second connection");
  assertThrows(withSubscriber(legacy[0]), TypeError, "subscriber is a redis client in legacy mode");
  for (const subscriber of [upstash, {}, null]) {
    assertThrows(withSubscriber(subscriber), TypeError, "subscriber must be a client");
  }
});

Deno.test("a script's digest is its SHA-1, at every length", () => {
  for (const text of [...times(200, (length) => "a".repeat(length)), "µs 😀".repeat(1_000)]) {
    assertEquals(sha1(text), createHash("sha1").update(text).digest("hex"));
  }
});
