import { assertEquals, assertGreater, assertThrows } from "@std/assert";
import { StoreError } from "../../mod.ts";
import { createRedisGuards } from "../../src/redis/mod.ts";
import { outcome, spy } from "../support/calls.ts";
import { CLIENTS, connectToCluster, OTHER_CLIENTS } from "./support/clients.ts";
import { startCluster } from "./support/cluster.ts";
import { exercise } from "./support/exercise.ts";
import { until } from "./support/server.ts";
import { byId, PATIENT, times } from "./support/world.ts";

const NAMES = ["", "{", "}", "{}", "a}b{c", "\ud800", ...times(6, (index) => `name${index}`)];

/** Each client, and each of the ioredis family with auto-pipelining too. */
const SET_UPS = [...CLIENTS, ...OTHER_CLIENTS].flatMap((kind) =>
  kind.startsWith("io") ? [[kind, {}], [kind, { enableAutoPipelining: true }]] : [[kind, {}]]
);

async function everyClient({ nodes, admins }) {
  for (const [index, [kind, options]] of SET_UPS.entries()) {
    await using client = await connectToCluster(kind, nodes[0].port, options);
    await Promise.all(admins.map((admin) => admin.config("RESETSTAT")));
    const replicas = times(
      2,
      () => createRedisGuards(client, { prefix: `${index}`, timeout: PATIENT, whenDown: "reject" }),
    );
    await Promise.all(NAMES.map((name) => exercise(replicas, name)));
    const errors = await Promise.all(admins.map((admin) => admin.info("errorstats")));
    assertEquals(errors.join().match(/MOVED.*/g), null, `${kind} sent a command to the wrong node`);

    const shared = createRedisGuards(client, {
      prefix: "a",
      subscriber: Object.create(client, { on: { value() {} }, subscribe: { value() {} } }),
    });
    assertThrows(() => shared.createCacher(byId, { name: "a", ttl: 1, local: { ttl: 1 } }), TypeError, "any one node");
  }
  for (const admin of admins) assertGreater(await admin.dbsize(), 0);
}

/** Moves the generation and half of the entries of one cacher, and reads them all before it moves the rest. */
async function migration({ nodes, admins }, kind, options) {
  const name = kind + Object.keys(options);
  await using client = await connectToCluster(kind, nodes[0].port, options);
  const load = spy(byId);
  const [onEvent, onRecover] = [spy(), spy()];
  const get = createRedisGuards(client, { prefix: "moved", timeout: 300, onEvent, onRecover })
    .createCacher(load, { name, keyFn: byId, ttl: 60_000 });
  await Promise.all(times(20, get));

  const slot = await admins[0].cluster("KEYSLOT", `{cacher:${name}}`);
  const counts = await Promise.all(admins.map((admin) => admin.cluster("COUNTKEYSINSLOT", slot)));
  const from = counts.findIndex(Boolean);
  const to = (from + 1) % 3;
  const ids = await Promise.all(admins.map((admin) => admin.cluster("MYID")));
  await admins[to].cluster("SETSLOT", slot, "IMPORTING", ids[from]);
  await admins[from].cluster("SETSLOT", slot, "MIGRATING", ids[to]);
  const move = (keys) => admins[from].migrate("127.0.0.1", nodes[to].port, "", 0, 5_000, "KEYS", ...keys);
  const keys = (await admins[from].cluster("GETKEYSINSLOT", slot, 1_000)).sort().reverse();
  await move(keys.splice(0, 10));
  assertEquals(await Promise.all(times(20, get)), times(20, byId));
  assertEquals(await get("new"), "new");
  assertEquals(await Promise.all(times(20, get)), times(20, byId));
  assertEquals(load.calls.length, 21);

  await move(keys);
  for (const admin of [admins[to], admins[from], admins[3 - from - to]]) {
    await admin.cluster("SETSLOT", slot, "NODE", ids[to]);
  }
  await until(async () => await get(0) === 0 && onRecover.calls.length);
  assertEquals(onEvent.calls.filter(([{ type }]) => type === "storeDown").length, 1);
  assertEquals(load.calls.length, 21);
}

async function outageOfOneNode({ nodes, admins }) {
  await Promise.all(admins.map((admin) => admin.flushall()));
  await using redis = await connectToCluster("redis", nodes[0].port);
  await using ioredis = await connectToCluster("ioredis", nodes[0].port);
  const replicas = [redis, ioredis].map((client) => createRedisGuards(client, { prefix: "{shop}", timeout: PATIENT }));
  await Promise.all(NAMES.map((name) => exercise(replicas, name)));

  const onFirstNode = (await admins[0].keys("*:generation")).length;
  assertGreater(onFirstNode, 0);
  const gets = [redis, ioredis].flatMap((client) => {
    const shared = createRedisGuards(client, { prefix: "{shop}", timeout: 1_000, whenDown: "reject" });
    return NAMES.map((name) => shared.createCacher(byId, { name, keyFn: byId, ttl: 60_000 }));
  });
  const readAll = () => Promise.all(gets.map((get) => outcome(get("{key}"))));
  nodes[0].pause();
  const failed = (await readAll()).filter(({ error }) => error instanceof StoreError);
  nodes[0].resume();
  assertEquals(failed.length, 2 * onFirstNode);
  await until(async () => (await readAll()).every(({ value }) => value === 3));
}

Deno.test("a cluster of three", async (t) => {
  await using resources = new AsyncDisposableStack();
  const cluster = await startCluster(resources);
  await t.step("every client shares every guard, and sends each command to its node", () => everyClient(cluster));
  await t.step("one node's outage spares the rest", () => outageOfOneNode(cluster));
  await Promise.all(cluster.admins.map((admin) => admin.flushall()));
  for (const [kind, options] of SET_UPS) {
    const title = `hits are served while their slot moves (${kind}, ${JSON.stringify(options)})`;
    await t.step(title, () => migration(cluster, kind, options));
  }
});
