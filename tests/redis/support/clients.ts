/** Connects the real clients, always to the loopback port that it is given. */

import { createRequire } from "node:module";
import { join } from "node:path";
import { ensureInstalled } from "../../../scripts/lib/tools.ts";

export const SUITE = join(import.meta.dirname!, "..");
ensureInstalled(SUITE);

/** Loads one of the suite's own packages. */
export const load = createRequire(join(SUITE, "package.json"));

export const CLIENTS = ["redis", "ioredis"];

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

export async function connect(kind, port, options = {}) {
  if (kind === "redis") {
    const client = load("redis").createClient({ ...options, socket: { host, port, reconnectStrategy: 20 } });
    await client.on("error", ignore).connect();
    return closedBy(client, () => client.destroy());
  }
  const { Redis } = load("ioredis");
  const client = new Redis({
    ...options,
    host,
    port,
    lazyConnect: true,
    retryStrategy: () => 20,
    disconnectTimeout: 0,
  });
  await client.on("error", ignore).connect();
  return closedBy(client, () => endOf(client));
}

export async function connectToCluster(kind, port) {
  if (kind === "redis") {
    const client = load("redis").createCluster({ rootNodes: [{ socket: { host, port } }] });
    await client.on("error", ignore).connect();
    return closedBy(client, () => client.destroy());
  }
  const client = new (load("ioredis").Cluster)([{ host, port }], { lazyConnect: true });
  await client.on("error", ignore).connect();
  return closedBy(client, () => client.disconnect());
}
