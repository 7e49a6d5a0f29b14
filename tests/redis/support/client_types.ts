// Compiled against the real declarations of the clients and of devalue, and never run.

import type { RedisClientType as BareClient } from "@redis/client";
import type { Redis as Upstash } from "@upstash/redis";
import type * as devalue from "devalue";
import type { Cluster, Redis } from "ioredis";
import type { Redis as Valkey } from "iovalkey";
import type { createClient, createClientPool, createCluster, createSentinel, RedisClientType } from "redis";
import { createRedisGuards } from "../../../src/redis/mod.ts";

declare const clients: [
  ReturnType<typeof createClient>,
  ReturnType<typeof createCluster>,
  ReturnType<typeof createClientPool>,
  ReturnType<typeof createSentinel>,
  RedisClientType,
  BareClient,
  Redis,
  Cluster,
  Valkey,
  Upstash,
];
declare const codec: typeof devalue;

for (const client of clients) createRedisGuards(client, { prefix: "shop", codec });

for (const subscriber of [clients[0], clients[6], clients[8]]) {
  createRedisGuards(clients[0], { prefix: "shop", subscriber });
}

// @ts-expect-error A promise of a client is not a client.
createRedisGuards(clients[0].connect(), { prefix: "shop" });
