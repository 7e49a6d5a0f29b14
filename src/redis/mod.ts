/**
 * Guards that many processes share through Redis: one cache, one concurrency limit, one rate limit and one circuit
 * breaker for all. They use the client that the program already has, such as `redis` or `ioredis`.
 *
 * ```ts ignore
 * import { guard } from "@aid/async";
 * import { createRedisGuards } from "@aid/async/redis";
 *
 * const shared = createRedisGuards(client, { prefix: "shop" });
 * const charge = guard(chargeCard, { name: "payments", rateLimit: { limit: 100, interval: 1_000, store: shared } });
 * ```
 *
 * @module
 */

export type { Codec } from "../core/sharing.ts";
export type {
  ArrayArgumentsClient,
  IoRedisClient,
  NodeRedisClient,
  RedisClient,
  RedisSubscriber,
} from "./connection/client.ts";
export { createRedisGuards, type RedisGuards } from "./guards.ts";
export type {
  RedisGuardsOptions,
  SharedBreakerOptions,
  SharedCacherOptions,
  SharedLimiterOptions,
  SharedOptions,
  SharedRateLimiterOptions,
} from "./options.ts";
