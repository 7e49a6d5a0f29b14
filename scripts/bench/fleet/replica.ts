/** One process of a fleet: `replica.ts <port>`. It reads one order a line, and prints the result of each. */

import process from "node:process";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import Bottleneck from "bottleneck";
import { Redis } from "ioredis";

export type Side = "subscriber" | "polling" | "bottleneck";

/** Times are those of {@linkcode now}. `name` keeps one run's state apart from another's. */
export type Order =
  | { job: "time" }
  | { job: "slots"; side: Side; name: string; concurrency: number; ms: number; from: number; until: number }
  | { job: "miss"; side: Side; name: string; from: number; ms: number };

/** For how many ms calls are made before they count. */
const LEAD_MS = 1_000;

const address = { host: "127.0.0.1", port: Number(process.argv[2]) };
const { createRedisGuards } = await import(
  new URL("../../../npm/esm/src/redis/mod.js", import.meta.url).href
) as typeof import("../../../src/redis/mod.ts");
const options = { prefix: "bench", whenDown: "reject", timeout: 10_000 } as const;
const client = new Redis(address);
// Bottleneck recovers from its scripts' errors by their exact words, in front of which Redis 7 puts "ERR ".
const forBottleneck = new Redis(address);
const { sendCommand } = forBottleneck;
forBottleneck.sendCommand = (command, stream) => {
  const { reject } = command;
  command.reject = (error) => reject(Object.assign(error, { message: error.message.replace(/^ERR /, "") }));
  return sendCommand.call(forBottleneck, command, stream);
};
const connection = new Bottleneck.IORedisConnection({ client: forBottleneck });
const stores = {
  subscriber: createRedisGuards(client, { ...options, subscriber: new Redis(address) }),
  polling: createRedisGuards(client, { ...options, prefix: "polling" }),
};

const load = (_key: string, ms: number) => sleep(ms).then(() => ({ endedAt: now(), pid: process.pid }));
const cache = { name: "miss", keyFn: (key: string) => key, ttl: 60_000 };
const cachers = {
  subscriber: stores.subscriber.createCacher(load, cache),
  polling: stores.polling.createCacher(load, cache),
};

/** In ms, on a clock that all processes of a machine share. */
function now(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

/** Keeps as many calls waiting as there are slots, and gives the ms for which its jobs ran in the span. */
async function useSlots({ side, name, concurrency, ms, from, until }: Order & { job: "slots" }): Promise<number> {
  let busy = 0;
  async function work(): Promise<void> {
    const start = now();
    if (start < until) await sleep(ms);
    busy += Math.max(0, Math.min(now(), until) - Math.max(start, from));
  }
  async function keepCalling(call: () => Promise<void>): Promise<void> {
    // All the replicas have connected by then.
    await sleep(Math.max(0, from - LEAD_MS - now()));
    await Promise.all(Array.from({ length: concurrency }, async () => {
      while (now() < until) await call();
    }));
  }

  if (side === "bottleneck") {
    const limiter = new Bottleneck({ id: name, maxConcurrent: concurrency, connection });
    await limiter.ready();
    await keepCalling(() => limiter.schedule(work));
    await limiter.disconnect();
  } else {
    await keepCalling(stores[side].createLimiter(work, { name, concurrency }));
  }
  return busy;
}

/** Misses together with the others. Gives the ms from the end of the load to its value, or NaN for the loader. */
async function miss({ side, name, from, ms }: Order & { job: "miss" }): Promise<number> {
  await sleep(Math.max(0, from - now()));
  const { endedAt, pid } = await cachers[side as keyof typeof cachers](name, ms);
  return pid === process.pid ? NaN : now() - endedAt;
}

await client.ping();
for await (const line of createInterface({ input: process.stdin })) {
  const order: Order = JSON.parse(line);
  if (order.job === "time") console.log(String(now()));
  else console.log(String(await (order.job === "slots" ? useSlots(order) : miss(order))));
}
process.exit(0);
