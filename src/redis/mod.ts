/**
 * Guards that many processes share through Redis: one cache, one concurrency limit, one rate limit and one circuit
 * breaker for all. They use the client that the program already has, from `redis`, `@redis/client` or `ioredis`.
 *
 * ```ts ignore
 * import { createRedisGuards } from "@aid/async/redis";
 *
 * const shared = createRedisGuards(client, { prefix: "shop" });
 * const charge = shared.createRateLimiter(chargeCard, { name: "payments", limit: 100, interval: 1_000 });
 * ```
 *
 * @module
 */

export type { IoRedisClient, NodeRedisClient, RedisClient } from "./client.ts";
export type { Codec } from "./cacher/codec.ts";
export { createRedisGuards, type RedisGuards } from "./guards.ts";
export type {
  RedisGuardsOptions,
  SharedBreakerOptions,
  SharedCacherOptions,
  SharedLimiterOptions,
  SharedOptions,
  SharedRateLimiterOptions,
} from "./options.ts";
