// Version 1 of the stored format, spelled out. Processes of different releases share one Redis, so every later release
// must pass the tests that open it, as they stand.

import { assert, assertEquals, assertGreater, assertMatch, assertRejects } from "@std/assert";
import { BreakerOpenError, guard, QueueFullError } from "../../mod.ts";
import { counter, outcome, throwing } from "../support/calls.ts";
import { connect, load } from "./support/clients.ts";
import { until } from "./support/server.ts";
import { byId, manual, replicaOn, suite, times } from "./support/world.ts";

const test = await suite();
const NEVER = throwing(new Error("It should not have run"));
const SHOP = { prefix: "shop" };
/** The year 2286, in ms. */
const FAR = "9999999999999";

test.onEach("format 1: cached values open", async ({ replica, redis }) => {
  await redis.mset({
    "shop:v1:{cacher:users}:generation": "1700000000000000",
    "shop:v1:{cacher:users}:entry:s:42": `1700000000000000:${FAR}:t{"name":"Ada"}`,
    "shop:v1:{cacher:users}:entry:n:42": `1700000000000000:${FAR}:u`,
    "shop:v1:{cacher:users}:entry:s:a:%007b%0025%007d%d800é": `1700000000000000:${FAR}:q"\\"\\ud800\\""`,
    "shop:v1:{cacher:users}:entry": `1700000000000000:${FAR}:t"no key"`,
    "shop:v1:{cacher:users}:entry:s:stale": "1700000000000000:1700000000000:t1",
    "shop:v1:{cacher:users}:lock:s:stale": "1700000000000000:other-1",
    "shop:v1:{cacher:users}:entry:s:reset": `1600000000000000:${FAR}:t1`,
    "shop:v1:{cacher:users}:lock:s:reset": "1600000000000000:other-2",
  });
  const shared = replica(SHOP);
  const options = { name: "users", keyFn: byId, ttl: 1_000, staleWhileRevalidate: 1e13 };
  const get = shared.createCacher(NEVER, options);
  assertEquals(await Promise.all(["42", 42, "a:{%}\ud800é", "stale"].map((key) => get(key))), [
    { name: "Ada" },
    undefined,
    "\ud800",
    1,
  ]);
  assertEquals(await shared.createCacher(NEVER, { name: "users", ttl: 1 })(), "no key");
  assertEquals(await shared.createCacher(() => "loaded", options)("reset"), "loaded");
  assertEquals(shared.seen("refreshFailed"), []);
});

test("format 1: a cacher's line opens", async ({ replica, redis }) => {
  const line = "shop:v1:{cacher:users}:line:s:42";
  await redis.hset(line, { "other-1": `1700000000000000 1 ${FAR}`, "dead-1": "1 1 1" });
  const shared = replica(SHOP);
  const result = shared.createCacher(byId, { name: "users", keyFn: byId, ttl: 1_000 })("42");
  await until(() => shared.events.length);
  assertEquals(shared.events.map(({ type }) => type), ["joined"]);
  await redis.hdel(line, "other-1");
  assertEquals(await result, "42");
});

test("format 1: slots and the line open", async ({ replica, redis }) => {
  await redis.hset("shop:v1:{limiter:db}:slots:s:a", { "other-1": `7 2 ${FAR}`, "dead-1": "3 9 1700000000000" });
  await redis.hset("shop:v1:{limiter:db}:line:s:a", { "other-2": `1700000000000000 1 ${FAR}`, "dead-2": "1 9 1" });
  const limit = (concurrency) =>
    replica(SHOP).createLimiter(byId, { name: "db", keyFn: byId, concurrency, maxQueue: 0 });
  await assertRejects(() => limit(3)("a"), QueueFullError);
  assertEquals(await limit(4)("a"), "a");
});

test("format 1: a window and its line open", async ({ replica, redis }) => {
  const micros = Date.now() * 1_000;
  await redis.zadd("shop:v1:{rateLimiter:api}:starts", 1, "0 10", micros - 2e6, "10 12.5", micros - 1e6, "12.5 13");
  await redis.hset("shop:v1:{rateLimiter:api}:line", "other-1", `1700000000000000 1 ${FAR}`);
  const send = replica(SHOP).createRateLimiter(byId, { name: "api", limit: 5, interval: 3_600_000, maxQueue: 0 });
  await send();
  await assertRejects(send, QueueFullError);
});

test("format 1: circuits open", async ({ replica, redis }) => {
  const circuit = (key, fields) =>
    redis.hset(`shop:v1:{breaker:pay}:circuit:s:${key}`, {
      epoch: "5",
      since: "1700000000000000",
      until: 0,
      ...fields,
    });
  await redis.hset("shop:v1:{breaker:pay}:epoch", { epoch: "5", used: "1" });
  await circuit("open", { state: "open", until: FAR });
  await circuit("reset", { state: "open", until: FAR, epoch: "0" });
  await circuit("probing", { state: "half-open", "probe:other-1": `${FAR} ${FAR}`, "probe:other-2": "passed" });
  const marks = { 3: "1700000000000 50 0", 4: `${Date.now() - 1_000} 2 1` };
  await circuit("closed", { state: "closed", first: 3, last: 4, calls: 52, failures: 1, ...marks });
  const options = { name: "pay", keyFn: byId, minCalls: 3, probes: 2, window: 3_600_000 };
  const pay = replica(SHOP).createBreaker(throwing("down"), options);
  for (const key of ["reset", "closed"]) assertEquals(await outcome(pay(key)), { error: "down" });
  for (const key of ["open", "probing", "closed"]) await assertRejects(() => pay(key), BreakerOpenError);
});

test("format 1: tags, and the second quota of a name, open and are what is written", async ({ replica, redis }) => {
  const users = "shop:v1:{cacher:users}:";
  await redis.set(users + "generation", 5);
  for (const [id, index] of [[1, "tag"], [2, "resetting"]]) {
    await redis.set(`${users}entry:n:${id}`, `5:${FAR}:t"old"`);
    await redis.zadd(`${users}${index}:s:red`, FAR, `:n:${id}`);
  }
  const shared = replica(SHOP);
  const get = shared.createCacher(() => "new", { name: "users", keyFn: byId, ttl: 60_000, tags: () => [7] });
  assertEquals([await shared.resetTags(get, "red"), await get(1), await get(2)], [true, "new", "new"]);
  const freshUntil = (await redis.get(users + "entry:n:1")).split(":")[1];
  assertEquals(await redis.zscore(users + "tag:n:7", ":n:1"), freshUntil);
  assertMatch(String(await redis.zrange(users + "tagResets", 0, -1, "WITHSCORES")), /^:s:red,\d{16}$/);

  await redis.zadd("shop:v1:{rateLimiter:api}:1:starts", Date.now() * 1_000, "0 1");
  const quota = { limit: 1, interval: 60_000, maxQueue: 0, store: shared };
  await guard(byId, { name: "api", rateLimit: quota })();
  await assertRejects(guard(byId, { name: "api", rateLimit: [{ ...quota, limit: 2 }, quota] }), QueueFullError);
  await until(() => !shared.wire.pending);
});

test("format 1: these are the messages", async ({ replica, redis, port }) => {
  await using listener = await connect("ioredis", port);
  const heard = [];
  await listener.on("pmessage", (_pattern, ...message) => heard.push(message)).psubscribe("*");
  await redis.hset("shop:v1:{cacher:users}:line:s:ada", "other-1", `1700000000000000 1 ${FAR}`);
  const shared = replica(SHOP);
  const get = shared.createCacher(byId, { name: "users", keyFn: byId, ttl: 60_000 });
  for (const key of ["ada", undefined]) await shared.resetCacher(get, key);
  await until(() => heard.length === 3);
  const changes = "shop:v1:{cacher:users}:changes";
  assertEquals(heard, [[changes, " :s:ada"], ["shop:v1:wake:other", "other-1"], [changes, " "]]);
});

test("format 1 is what is written, and every key expires", async ({ replica, redis }) => {
  const shared = replica(SHOP);
  const work = manual();
  const controller = new AbortController();
  const get = shared.createCacher((id) => id === 1 ? [id] : work(), { name: "users", keyFn: byId, ttl: 60_000 });
  const query = shared.createLimiter(work, { name: "db", concurrency: 1 });
  const send = shared.createRateLimiter(byId, { name: "api", limit: 1, interval: 60_000 });
  const pay = shared.createBreaker(throwing("down"), { name: "pay" });
  await Promise.all([get(1), send(), outcome(pay())]);
  const pending = [get("1"), query(), replica(SHOP).createLimiter(work, { name: "db2", concurrency: 1 })()];
  await until(() => work.calls.length === 3);
  const waiting = [replica(SHOP).createLimiter(work, { name: "db", concurrency: 1 }), send];
  pending.push(...waiting.map((wait) => outcome(wait(controller.signal))));
  pending.push(replica(SHOP).createCacher(NEVER, { name: "users", keyFn: byId, ttl: 60_000 })("1"));
  const expected = {
    "shop:v1:{cacher:users}:generation": /^\d{16}$/,
    "shop:v1:{cacher:users}:entry:n:1": /^\d{16}:\d{13}:t\[1\]$/,
    "shop:v1:{cacher:users}:lock:s:1": /^\d{16}:\w+-\d+$/,
    "shop:v1:{cacher:users}:line:s:1": /^\w+-\d+=\d{16} 1 \d{13}$/,
    "shop:v1:{limiter:db}:slots": /^\w+-\d+=\d+ 1 \d{13}$/,
    "shop:v1:{limiter:db2}:slots": /^\w+-\d+=\d+ 1 \d{13}$/,
    "shop:v1:{limiter:db}:line": /^\w+-\d+=\d{16} 1 \d{13}$/,
    "shop:v1:{rateLimiter:api}:starts": /^0 1,\d{16}$/,
    "shop:v1:{rateLimiter:api}:line": /^\w+-\d+=\d{16} 1 \d{13}$/,
    "shop:v1:{breaker:pay}:epoch": /^epoch=0,used=1$/,
    "shop:v1:{breaker:pay}:circuit":
      /^1=\d{13} 1 1,calls=1,epoch=0,failures=1,first=1,last=1,since=0,state=closed,until=0$/,
  };
  await until(async () => await redis.dbsize() >= 11);
  assertEquals((await redis.keys("*")).sort(), Object.keys(expected).sort());
  const readers = {
    string: (key) => redis.get(key),
    zset: (key) => redis.zrange(key, 0, -1, "WITHSCORES"),
    hash: async (key) => Object.entries(await redis.hgetall(key)).map((pair) => pair.join("=")).sort(),
  };
  for (const [key, pattern] of Object.entries(expected)) {
    assertMatch(String(await readers[await redis.type(key)](key)), pattern, key);
    assertGreater(await redis.pttl(key), 0, key);
  }
  controller.abort();
  for (const call of work.calls) call.resolve();
  await Promise.all(pending);
  await until(async () => !(await redis.keys("*:line")).length);
  for (const key of [undefined, "unknown"]) await shared.resetBreaker(pay, key);
  for (const key of await redis.keys("*")) assertGreater(await redis.pttl(key), 0, key);
});

test.onEach("no prefix, name or key collides with another", async ({ replica, redis }) => {
  const odd = ["", ":", "a", "a:", "{", "}", "%007d", "\ud800", "\udc00", "\ufffd", "}:entry:s:", ":v1:{cacher:"];
  const load = counter();
  const calls = odd.flatMap((prefix) => {
    const shared = replica({ prefix });
    return odd.flatMap((name) => {
      const get = shared.createCacher(load, { name, keyFn: byId, ttl: 60_000 });
      return [shared.createCacher(load, { name, ttl: 60_000 }), ...odd.map((key) => () => get(key))];
    });
  });
  assertEquals(new Set(await Promise.all(calls.map((call) => call()))).size, calls.length);
  const keys = await redis.keys("*");
  assertEquals(keys.length, calls.length + odd.length ** 2);
  assert(keys.every((key) => /^[^{}]*:v1:\{cacher:[^{}]*\}:[^{}]+$/.test(key)));
});

test("numbers are keys as they are in a Map", async ({ replica }) => {
  const load = counter();
  const results = [];
  for (const key of [0, -0, "0", NaN, NaN, "NaN", 1e21, 0.1]) {
    results.push(await replica().createCacher(load, { name: "n", keyFn: byId, ttl: 60_000 })(key));
  }
  assertEquals(results, [1, 1, 2, 3, 3, 4, 5, 6]);
});

test("a client's key prefix, protocol and reply types change nothing else", async ({ redis, port }) => {
  const { RESP_TYPES } = load("redis");
  const typeMapping = { [RESP_TYPES.BLOB_STRING]: load("node:buffer").Buffer, [RESP_TYPES.NUMBER]: String };
  const setUps = [
    ["redis", { RESP: 2 }],
    ["redis", { RESP: 3, commandOptions: { typeMapping } }],
    ["ioredis", { stringNumbers: true, enableAutoPipelining: true }],
  ];
  for (const [kind, options] of setUps) {
    await redis.flushall();
    await using client = await connect(kind, port, { ...options, keyPrefix: "app:" });
    const shared = replicaOn(client);
    const get = shared.createCacher(counter(), { name: "a", ttl: 60_000 });
    assertEquals(await get(), 1);
    assertEquals(await get(), 1);
    assertEquals(await shared.resetCacher(get), true);
    assertEquals(await shared.resetCacher(get), false);
    const limits = { name: "a", concurrency: 1, limit: 1, interval: 60_000, maxQueue: 0 };
    for (const limited of [shared.createLimiter(byId, limits), shared.createRateLimiter(byId, limits)]) {
      const [first, second] = await Promise.all(times(2, () => outcome(limited("ran"))));
      assertEquals(first.value, "ran");
      assertEquals(second.error.name, "QueueFullError");
    }
    const read = shared.createBreaker(throwing("down"), { name: "a", minCalls: 1, cooldown: 60_000 });
    await outcome(read());
    await assertRejects(read, BreakerOpenError);
    assertEquals(shared.seen("storeDown"), []);
    assertEquals(await redis.keys("app:test:v1:*"), await redis.keys("*"));
  }
});
