import { assertEquals, assertGreater, assertGreaterOrEqual, assertLess, assertMatch } from "@std/assert";
import { delay } from "@std/async";
import { CLIENTS, connect } from "./support/clients.ts";
import { bundle, peakOf, startWorker } from "./support/processes.ts";
import { startServer, until } from "./support/server.ts";
import { PATIENT, times } from "./support/world.ts";

const WORKER = bundle("tests/redis/support/worker.mjs");
const EXAMPLE = bundle("docs/examples/redis/replicas.mjs");
const store = { prefix: "test", timeout: PATIENT };

/** Runs `body` with a server and four processes: each client on Node and on Deno. */
function test(name, body) {
  Deno.test(name, async () => {
    await using server = await startServer();
    await using running = new AsyncDisposableStack();
    const log = [];
    const workers = await Promise.all(
      ["node", "deno"].flatMap((runtime) =>
        CLIENTS.map(async (kind) => running.use(await startWorker(WORKER, runtime, kind, server.port, log)))
      ),
    );
    const all = async (order, details) => (await Promise.all(workers.map((one) => one.ask(order, details)))).flat();
    await body({ server, workers, all, log, seen: (type) => log.filter((message) => message.type === type) });
  });
}

test("four processes share a cache, a limit, a rate and a breaker", async ({ workers, all, log, seen }) => {
  const burst = (create, options, more) => {
    log.length = 0;
    return all("burst", { store, create, options: { name: "a", ...options }, ...more });
  };

  const values = await burst("createCacher", { ttl: 60_000 }, { count: 50, ms: 100 });
  assertEquals(values, times(200, () => ({ value: seen("start")[0].pid })));
  assertEquals(seen("start").length, 1);

  await burst("createLimiter", { concurrency: 3 }, { count: 15, ms: 20 });
  assertEquals(seen("end").length, 60);
  assertEquals(peakOf(log), 3);
  const lastFirstStart = Math.max(...workers.map(({ pid }) => seen("start").findIndex((start) => start.pid === pid)));
  assertLess(lastFirstStart, 45, "Every process should have had a turn before the others were done");

  const began = Date.now();
  await burst("createRateLimiter", { limit: 10, interval: 200 }, { count: 10, ms: 0 });
  const starts = seen("start").map(({ at }) => at - began).sort((a, b) => a - b);
  assertEquals(starts.length, 40);
  starts.forEach((start, index) => assertGreaterOrEqual(start, 200 * Math.floor(index / 10)));

  await burst("createBreaker", { minCalls: 4, cooldown: 1 }, { ms: 0, fails: true });
  await delay(3);
  log.length = 0;
  const probing = { store, create: "createBreaker", options: { name: "a", probes: 2, cooldown: 60_000 } };
  for (const worker of workers) times(3, () => worker.send("burst", probing));
  await until(() => seen("done").length + seen("start").length === 12);
  assertEquals(seen("done").map(({ result }) => result), times(10, () => [{ error: "BreakerOpenError" }]));

  // Work that never ends still holds its leases, which must not keep a process alive.
  for (const create of ["createCacher", "createLimiter"]) {
    const options = { ttl: 1, concurrency: 1 };
    for (const worker of workers) {
      worker.send("burst", { store, create, options: { ...options, name: `${worker.pid}` } });
    }
  }
  await until(() => seen("start").length === 10);
  assertEquals(await Promise.all(workers.map((worker) => worker.end())), [0, 0, 0, 0]);
});

test("when a holder is killed, others take over its load, its slot and its probe", async ({ workers, seen }) => {
  const [holder, ...others] = workers;
  const lease = 1_000;
  const order = (create, options) => ({ store: { ...store, lease }, create, options: { name: "a", ...options } });
  const cache = order("createCacher", { ttl: 60_000 });
  const limit = order("createLimiter", { concurrency: 1 });
  const probe = order("createBreaker", { cooldown: 60_000 });
  await holder.ask("burst", { ...order("createBreaker", { minCalls: 1, cooldown: 1 }), ms: 0, fails: true });
  await delay(3);
  for (const details of [cache, limit, probe]) holder.send("burst", details);
  await until(() => holder.seen("start").length === 4);

  const [loads, slots] = [cache, limit].map((details) => others.map((one) => one.ask("burst", { ...details, ms: 0 })));
  await delay(lease * 1.3);
  const tryProbe = async () => (await others[0].ask("burst", { ...probe, ms: 0 }))[0];
  assertEquals(await tryProbe(), { error: "BreakerOpenError" });
  assertEquals(seen("start").length, 4);

  await holder[Symbol.asyncDispose]();
  const killed = Date.now();
  assertEquals(new Set((await Promise.all(loads)).map(([{ value }]) => value)).size, 1);
  assertEquals((await Promise.all(slots)).flat(), others.map(({ pid }) => ({ value: pid })));
  await until(async () => (await tryProbe()).value);
  assertEquals(seen("start").length, 4 + 1 + 3 + 1);
  assertLess(Date.now() - killed, lease + 3_000);
});

test("Redis is paused, killed, restarted and flushed under load", async ({ server, workers, log, seen }) => {
  await using redis = await connect("ioredis", server.port);
  // Each client and each runtime in each mode.
  const modes = ["local", "reject", "reject", "local"];
  const loads = workers.map((worker, index) =>
    worker.send("load", { store: { prefix: `p${index % 2}`, timeout: 400, lease: 1_000, whenDown: modes[index] } })
  );
  const each = (typeFor) => {
    log.length = 0;
    return until(() =>
      workers.every(({ pid }, index) => seen(typeFor(modes[index])).filter((one) => one.pid === pid)[1])
    );
  };
  const down = () => each((mode) => mode === "local" ? "served" : "rejected");
  const reported = (count) => until(() => workers.every((worker) => worker.seen("storeDown").length >= count));
  const back = async () => {
    await each(() => "served");
    // Only a call that went through Redis leaves an entry that bears its process's id.
    for (const { pid } of workers) await until(async () => (await redis.keys(`*:entry:s:${pid}/*`)).length);
  };

  await back();
  server.pause();
  await reported(1);
  await down();
  server.resume();
  await back();
  await server.kill();
  await reported(2);
  await down();
  await server.restart();
  await back();
  await redis.multi().flushall().script("FLUSH").exec();
  await back();

  for (const [index, worker] of workers.entries()) {
    worker.send("stop");
    const { calls, twice, wrong, errors } = await worker.resultOf(loads[index]);
    assertGreater(calls, 50);
    assertEquals(twice, 0);
    assertEquals(wrong, 0);
    assertEquals(Object.keys(errors), modes[index] === "local" ? [] : ["StoreError"]);
  }
  await until(async () => !(await redis.keys("*")).some((key) => /:(lock|slots|line)/.test(key)), 5_000);
});

Deno.test("the example runs", async () => {
  await using server = await startServer();
  const args = [EXAMPLE, `redis://127.0.0.1:${server.port}`];
  const { success, stdout } = await new Deno.Command("node", { args, stderr: "inherit" }).output();
  const output = new TextDecoder().decode(stdout);
  assertEquals(success, true);
  assertMatch(output, /^4 replicas served 200 calls with 10 queries, at most [12] at once\.$/m);
});
