// Bursts, on the default `timeout`.

import { assertEquals, assertLess, assertRejects } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { StoreError } from "../../mod.ts";
import { createRedisGuards } from "../../src/redis/mod.ts";
import { outcome, replace, spy } from "../support/calls.ts";
import { advance } from "../support/time.ts";
import { connect } from "./support/clients.ts";
import { byId, suite, times } from "./support/world.ts";

const test = await suite();
const DEFAULTS = { timeout: undefined };
const USERS = { name: "users", keyFn: byId, ttl: 60_000 };

async function callsOf(redis, command) {
  return Number(new RegExp(`cmdstat_${command}:calls=(\\d+)`).exec(await redis.info("commandstats"))?.[1] ?? 0);
}

test.onEach("20,000 calls on distinct keys whose quota is spent are all refused", async ({ replica }) => {
  const options = { name: "api", keyFn: byId, limit: 1, interval: 600_000, maxQueue: 0 };
  await Promise.all(times(20_000, replica().createRateLimiter(byId, options)));
  const work = spy();
  const shared = replica(DEFAULTS);
  const send = shared.createRateLimiter(work, options);
  const results = await Promise.all(times(20_000, (key) => outcome(send(key))));
  assertEquals(shared.seen("storeDown"), []);
  assertEquals(work.calls.length, 0);
  assertEquals(new Set(results.map(({ error }) => error.name)), new Set(["QueueFullError"]));
});

test.onEach("5,000 misses in a new process are no outage, and send each script once", async ({ replica, redis }) => {
  await redis.script("FLUSH");
  await redis.config("RESETSTAT");
  const shared = replica(DEFAULTS);
  assertEquals(await Promise.all(times(5_000, shared.createCacher(byId, USERS))), times(5_000, byId));
  // One script reads the clock, one looks up, and one stores.
  assertEquals(shared.seen("storeDown"), []);
  assertEquals(await callsOf(redis, "eval"), 3);
  assertEquals(await redis.dbsize(), 5_001);
});

test("20,000 hits on a Redis that has lost its scripts reload nothing", async ({ replica, redis }) => {
  await redis.set("test:v1:{cacher:users}:generation", 1);
  await redis.mset(times(20_000, (id) => [`test:v1:{cacher:users}:entry:n:${id}`, `1:9999999999999:t${id}`]).flat());
  await redis.script("FLUSH");
  const get = replica(DEFAULTS).createCacher(() => "reloaded", USERS);
  assertEquals(await Promise.all(times(20_000, get)), times(20_000, byId));
});

test.onEach("100 hits of 1 MB reload nothing, and pass through no script", async ({ replica, redis, port }) => {
  const large = (id) => String(id).padEnd(1_000_000, "x");
  await Promise.all(times(100, replica().createCacher(large, USERS)));
  await redis.config("RESETSTAT");
  const load = spy(large);
  const lengths = await Promise.all(times(100, replica(DEFAULTS).createCacher(load, USERS)));
  assertEquals(lengths.map(({ length }) => length), times(100, () => 1_000_000));
  assertEquals(load.calls, []);
  assertLess(await callsOf(redis, "evalsha"), 5);

  await using pipelining = await connect("ioredis", port, { enableAutoPipelining: true });
  await Promise.all(times(100, createRedisGuards(pipelining, { prefix: "test" }).createCacher(load, USERS)));
  assertEquals(load.calls, []);
});

/** A client that answers its commands in order, one each `gap` ms, while `isAnswering` says so. */
function slowClient(gap, isAnswering = () => true) {
  const replies = [];
  const timer = setInterval(() => isAnswering() && replies.shift()?.(), gap);
  // A reset's reply is a number.
  const send = () => new Promise((resolve) => replies.push(() => resolve([1])));
  return { eval: send, evalsha: send, [Symbol.dispose]: () => clearInterval(timer) };
}

/** Gives a function that sends one command, for a guard and a store of its own. */
function commandOn(client, name) {
  const shared = createRedisGuards(client, { prefix: "test" });
  const get = shared.createCacher(byId, { ...USERS, name });
  return () => shared.resetCacher(get);
}

Deno.test("a backlog that is being answered is no silence, even for another guard behind it", async () => {
  using time = new FakeTime();
  using client = slowClient(200);
  const results = Promise.all([...times(50, commandOn(client, "a")), commandOn(client, "b")()]);
  await advance(time, 51 * 200);
  assertEquals(await results, times(51, () => true));
});

Deno.test("a silence is noticed within one timeout of the last answer, by all who wait", async () => {
  using time = new FakeTime();
  const start = Date.now();
  using client = slowClient(100, () => Date.now() - start <= 1_000);
  const send = commandOn(client, "a");
  const ends = times(30, () => send().then(() => "answered", () => Date.now() - start));
  await advance(time, 2_000);
  assertEquals(await Promise.all(ends), [...times(10, () => "answered"), ...times(20, () => 1_250)]);
});

Deno.test("answers to later commands do not hide one that is lost", async () => {
  using time = new FakeTime();
  using client = slowClient(10);
  const send = commandOn(client, "a");
  const start = Date.now();
  const lost = (() => {
    using _ = replace(client, "evalsha", () => new Promise(() => {}));
    return assertRejects(send, StoreError, "did not answer").then(() => Date.now() - start);
  })();
  times(100, () => outcome(send()));
  await advance(time, 2_000);
  assertEquals(await lost, 250);
});
