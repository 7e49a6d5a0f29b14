// Four processes share one cache and one concurrency limit in front of a slow database.
//
//   npm install @aid/async redis
//   node replicas.mjs redis://127.0.0.1:6379

import { fork } from "node:child_process";
import { once } from "node:events";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { guard } from "@aid/async";
import { createRedisGuards } from "@aid/async/redis";
import { createClient } from "redis";

const [url, prefix] = process.argv.slice(2);

/** Serves 50 calls for 10 users, and tells the parent of the queries that it had to make. */
async function replica() {
  const client = await createClient({ url }).on("error", console.error).connect();
  const subscriber = await client.duplicate().on("error", console.error).connect();
  // A generous timeout, since four processes start at once here.
  const shared = createRedisGuards(client, { prefix, subscriber, replicas: 4, timeout: 5_000 });

  const queries = [];
  async function queryUser(id) {
    const start = Date.now();
    await sleep(50);
    queries.push({ start, end: Date.now() });
    return { id, name: `User ${id}` };
  }

  const getUser = guard(queryUser, {
    name: "users",
    cache: { keyFn: (id) => id, ttl: 60_000, store: shared },
    limit: { name: "database", concurrency: 2, store: shared },
    timeout: 10_000,
  });

  const users = await Promise.all(Array.from({ length: 50 }, (_, call) => getUser(call % 10)));
  await Promise.all([client.close(), subscriber.close()]);
  process.send({ calls: users.length, queries }, () => process.disconnect());
}

/** Starts the replicas, under a prefix that no earlier run has filled, and sums up what they did. */
async function parent() {
  const args = [url, `example-${Date.now()}`];
  const replicas = Array.from({ length: 4 }, () => fork(fileURLToPath(import.meta.url), args));
  const reports = (await Promise.all(replicas.map((child) => once(child, "message")))).map(([report]) => report);

  const calls = reports.reduce((sum, report) => sum + report.calls, 0);
  const queries = reports.flatMap((report) => report.queries);
  const runningAt = (time) => queries.filter(({ start, end }) => start <= time && time < end).length;
  const peak = Math.max(...queries.map(({ start }) => runningAt(start)));
  reports.forEach((report, index) => console.log(`Replica ${index + 1} made ${report.queries.length} queries.`));
  console.log(
    `${reports.length} replicas served ${calls} calls with ${queries.length} queries, at most ${peak} at once.`,
  );
}

if (!url) {
  console.error("Usage: node replicas.mjs <URL of a Redis server>");
  process.exit(2);
}
await (prefix ? replica() : parent());
