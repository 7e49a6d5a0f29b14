// A process with guards of its own. It reads one order a line, and prints what its functions do and how orders end.

import process from "node:process";
import { createInterface } from "node:readline";
import { createRedisGuards } from "@aid/async/redis";

const [kind, port] = process.argv.slice(2);
const address = { host: "127.0.0.1", port: Number(port) };
const client = kind === "redis"
  ? (await import("redis")).createClient({ socket: { ...address, reconnectStrategy: 20 } })
  : new (await import("ioredis")).Redis({ ...address, lazyConnect: true, retryStrategy: () => 20 });
await client.on("error", () => {}).connect();

const tell = (message) => console.log(JSON.stringify({ ...message, at: Date.now() }));
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const settled = (promise) => promise.then((value) => ({ value }), (error) => ({ error: error.name }));
let stopped = false;

const orders = {
  /** Makes `count` calls at once through one guard. Work with no `ms` never ends. */
  burst({ store, create, options, count = 1, ms, fails }) {
    const guarded = createRedisGuards(client, store)[create](async () => {
      tell({ type: "start" });
      await (ms === undefined ? new Promise(() => {}) : sleep(ms));
      tell({ type: "end" });
      if (fails) throw new RangeError("down");
      return process.pid;
    }, options);
    return Promise.all(Array.from({ length: count }, () => settled(guarded())));
  },

  /** Resets every key of a cacher. */
  reset({ store, options }) {
    const shared = createRedisGuards(client, store);
    return shared.resetCacher(shared.createCacher(() => {}, options));
  },

  /** Keeps calling through all four guards until it is stopped, and counts what went wrong. */
  async load({ store }) {
    const shared = createRedisGuards(client, {
      ...store,
      onEvent: ({ type, guard }) => type === "storeDown" && tell({ type, guard }),
    });
    const ran = new Set();
    const counts = { calls: 0, twice: 0, wrong: 0, errors: {} };
    async function work(key, call) {
      if (ran.has(call)) counts.twice++;
      ran.add(call);
      await sleep(1);
      return key;
    }
    const rated = shared.createRateLimiter(work, { name: "load", limit: 500, interval: 500 });
    const limited = shared.createLimiter(rated, { name: "load", concurrency: 4 });
    const get = shared.createCacher(shared.createBreaker(limited, { name: "load" }), {
      name: "load",
      keyFn: (key) => key,
      ttl: 20,
    });
    stopped = false;
    await Promise.all(Array.from({ length: 3 }, async () => {
      while (!stopped) {
        const call = counts.calls++;
        const key = call % 4 ? call % 8 : `${process.pid}/${call}`;
        const { value, error } = await settled(get(key, call));
        if (error) counts.errors[error] = (counts.errors[error] ?? 0) + 1;
        else if (value !== key) counts.wrong++;
        if (call % 10 === 0) tell({ type: error ? "rejected" : "served" });
        await sleep(10);
      }
    }));
    return counts;
  },

  stop: () => stopped = true,
};

tell({ type: "ready" });
for await (const line of createInterface({ input: process.stdin })) {
  const { id, order, ...details } = JSON.parse(line);
  Promise.resolve(orders[order](details)).then((result) => tell({ type: "done", id, result }));
}
// Nothing but the client may be holding the process open now.
if (kind === "redis") client.destroy();
else client.disconnect();
