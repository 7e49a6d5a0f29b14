/** The benchmarks of the shared guards. All sides use ioredis, and one server on loopback. */

import process from "node:process";
import { byFirst, type Case } from "./case.ts";

const HOUR_IN_SECONDS = 3_600;
/** More calls than a run makes. */
const LIMIT = 1e9;

async function connect(): Promise<import("ioredis").Redis> {
  const port = Number(process.env.BENCH_REDIS_PORT);
  if (!port) throw new Error("The benchmark's driver starts Redis, and sets BENCH_REDIS_PORT");
  const client = new (await import("ioredis")).Redis(port, "127.0.0.1");
  await client.flushall();
  return client;
}

async function ours(options: object = {}): Promise<import("../../src/redis/mod.ts").RedisGuards> {
  const { createRedisGuards } = await import(new URL("../../npm/esm/src/redis/mod.js", import.meta.url).href);
  return createRedisGuards(await connect(), { prefix: "bench", whenDown: "reject", timeout: 10_000, ...options });
}

const HIT = { name: "hit", keyFn: byFirst, ttl: 1000 * HOUR_IN_SECONDS };
const SHARED = { needsRedis: true, burst: 100, keys: 100 };

export const REDIS_CASES: Record<string, Case> = {
  "redis-hit": {
    title: "Redis cache hit",
    ...SHARED,
    runsPerCall: 0,
    sides: {
      ours: async (work) => (await ours()).createCacher(work, HIT),
      "ours, local tier": async (work) =>
        (await ours({ subscriber: await connect() })).createCacher(work, { ...HIT, local: { ttl: HIT.ttl } }),
      "async-cache-dedupe": async (work) => {
        const { createCache } = await import("async-cache-dedupe");
        const storage = { type: "redis", options: { client: await connect() } } as const;
        const cache = createCache({ ttl: HOUR_IN_SECONDS, storage }).define("hit", { serialize: String }, work);
        return (n) => cache.hit(n);
      },
      floor: async (work) => {
        const client = await connect();
        return async (n) => {
          const text = await client.get(`${n}`);
          if (text === null) await client.set(`${n}`, await work(n));
          return text === null ? n : JSON.parse(text);
        };
      },
    },
  },
  "redis-rate": {
    title: "Redis rate limit, not reached",
    aim: 0.8,
    ...SHARED,
    sides: {
      ours: async (work) =>
        (await ours()).createRateLimiter(work, { name: "rate", keyFn: byFirst, limit: LIMIT, interval: 1000 }),
      "rate-limiter-flexible": async (work) => {
        const { RateLimiterRedis } = await import("rate-limiter-flexible");
        const limiter = new RateLimiterRedis({ storeClient: await connect(), points: LIMIT, duration: 1 });
        return (n) => limiter.consume(n).then(() => work(n));
      },
      floor: async (work) => {
        const client = await connect();
        return (n) => client.incr(`${n}`).then(() => work(n));
      },
    },
  },
};
