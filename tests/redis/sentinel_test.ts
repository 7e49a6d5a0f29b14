import { assertEquals, assertGreater } from "@std/assert";
import { delay } from "@std/async";
import { guard, inspect } from "../../mod.ts";
import { createRedisGuards } from "../../src/redis/mod.ts";
import { counter, spy } from "../support/calls.ts";
import { CLIENTS, connect, connectBySentinel } from "./support/clients.ts";
import { startSentinel, startServer, until } from "./support/server.ts";
import { byId, times } from "./support/world.ts";

const NAME = "main";

/** Keeps calling through a whole stack, with a new key each time, until it is stopped. */
function keepCalling(store, id) {
  const ran = [];
  const run = guard((key) => (ran.push(key), delay(1).then(() => key)), {
    name: "load",
    cache: { keyFn: byId, ttl: 60_000, store },
    breaker: { store },
    limit: { concurrency: 4, store },
    rateLimit: { limit: 1_000, interval: 1_000, store },
  });
  const asked = [];
  const got = [];
  let isStopped = false;
  const loops = times(3, async () => {
    while (!isStopped) {
      asked.push(`${id}/${asked.length}`);
      got.push(await run(asked.at(-1)));
      await delay(10);
    }
  });
  return async () => {
    isStopped = true;
    await Promise.all(loops);
    return { asked: asked.sort(), ran: ran.sort(), got: got.sort() };
  };
}

// The sentinel clients leave timers of their own behind.
const options = { sanitizeOps: false, sanitizeResources: false };

Deno.test("a Sentinel failover from a frozen master loses no call, runs none twice, and ends", options, async () => {
  await using resources = new AsyncDisposableStack();
  const master = resources.use(await startServer(() => ["--repl-diskless-sync-delay", 0]));
  const standby = resources.use(await startServer(() => ["--replicaof", "127.0.0.1", master.port]));
  const redis = resources.use(await connect("ioredis", standby.port));
  await until(async () => /master_link_status:up/.test(await redis.info("replication")));
  const sentinel = resources.use(await startSentinel(NAME, master.port));
  const admin = resources.use(await connect("ioredis", sentinel.port));
  await until(async () => /master-link-status,ok/.test(await admin.call("SENTINEL", "REPLICAS", NAME)));
  const bySentinel = async (kind) => resources.use(await connectBySentinel(kind, sentinel.port, NAME));

  const [onEvent, onRecover] = [spy(), spy()];
  const common = { prefix: "test", lease: 1_000, replicas: 2, onEvent, onRecover };
  const stores = [
    createRedisGuards(await bySentinel(CLIENTS[0]), common),
    createRedisGuards(await bySentinel(CLIENTS[1]), { ...common, subscriber: await bySentinel(CLIENTS[1]) }),
  ];
  const load = counter();
  const users = { name: "users", keyFn: byId, ttl: 60_000 };
  const gets = [
    stores[0].createCacher(load, users),
    stores[1].createCacher(load, { ...users, local: { ttl: 60_000 } }),
  ];
  await until(async () => await gets[1]("ada") && inspect(gets[1])[0].size === 1);
  const stops = stores.map(keepCalling);
  const entriesOf = async (id) => (await redis.keys(`*:entry:s:${id}/*`)).length;
  await until(async () => await entriesOf(0) && await entriesOf(1));

  master.pause();
  await until(async () => /role:master/.test(await redis.info("replication")));
  const before = [await entriesOf(0), await entriesOf(1)];
  await until(async () => await entriesOf(0) > before[0] && await entriesOf(1) > before[1]);
  const outages = () => onEvent.calls.filter(([{ type }]) => type === "storeDown").length;
  await until(() => onRecover.calls.length === outages());
  assertGreater(outages(), 0);

  for (const stop of stops) {
    const { asked, ran, got } = await stop();
    assertEquals(ran, asked);
    assertEquals(got, asked);
  }
  // The subscriber has followed, and hears of a write on the new master.
  await until(async () => await gets[1]("ada") && inspect(gets[1])[0].size === 1);
  await stores[0].setCached(gets[0], "ada", "written");
  await until(async () => await gets[1]("ada") === "written", 5_000);
  await master.kill();
});
