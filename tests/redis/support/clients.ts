/** Connects the real clients, always to the loopback port that it is given. */

import { createRequire } from "node:module";
import { join } from "node:path";
import { ensureInstalled } from "../../../scripts/lib/tools.ts";

export const SUITE = join(import.meta.dirname!, "..");
ensureInstalled(SUITE);

/** Loads one of the suite's own packages. */
export const load = createRequire(join(SUITE, "package.json"));

export const CLIENTS = ["redis", "ioredis"];

/** The other packages, and older majors, of the same two families. */
export const OTHER_CLIENTS = ["redis4", "redis5", "ioredis4", "ioredis5", "iovalkey"];

const host = "127.0.0.1";
const ignore = () => {};

function closedBy(client, close) {
  return Object.assign(client, { [Symbol.asyncDispose]: close });
}

async function endOf(client) {
  const ended = ["ready", "connect"].includes(client.status) && new Promise((resolve) => client.once("end", resolve));
  client.disconnect();
  await ended;
}

/** The name of the package `kind`, or of an older major of it, begins as its family's does. */
const isNodeRedis = (kind) => kind.startsWith("redis");

/** Version 4 of `redis` has no `destroy`. */
const closeNodeRedis = (client) => client.destroy ? client.destroy() : client.disconnect();

async function opened(client, close) {
  await client.on("error", ignore).connect();
  return closedBy(client, () => close(client));
}

const IO_OPTIONS = { lazyConnect: true, retryStrategy: () => 20, disconnectTimeout: 0 };

export function connect(kind, port, options = {}) {
  const socket = { host, port, reconnectStrategy: 20 };
  if (isNodeRedis(kind)) return opened(load(kind).createClient({ ...options, socket }), closeNodeRedis);
  return opened(new (load(kind))({ ...options, host, port, ...IO_OPTIONS }), endOf);
}

export function connectAsPool(port) {
  return opened(load("redis").createClientPool({ socket: { host, port } }, { minimum: 4, maximum: 4 }), closeNodeRedis);
}

export function connectToCluster(kind, port, options = {}) {
  if (isNodeRedis(kind)) {
    return opened(load(kind).createCluster({ ...options, rootNodes: [{ socket: { host, port } }] }), closeNodeRedis);
  }
  const client = new (load(kind).Cluster)([{ host, port }], { ...options, lazyConnect: true });
  return opened(client, () => client.disconnect());
}

/** Connects to the master called `name`, by way of the Sentinel on `port`. */
export function connectBySentinel(kind, port, name) {
  const sentinels = [{ host, port }];
  if (isNodeRedis(kind)) {
    return opened(load(kind).createSentinel({ name, sentinelRootNodes: sentinels }), closeNodeRedis);
  }
  return opened(new (load(kind))({ ...IO_OPTIONS, sentinels, name, failoverDetector: true }), endOf);
}
