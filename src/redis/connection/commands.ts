// Each family of clients takes its arguments in its own way. They are told apart by shape, since none is imported.

import { invalid } from "../../internal/check.ts";
import { isObject } from "../../internal/objects.ts";
import type { ArrayArgumentsClient, IoRedisClient, NodeRedisClient } from "./client.ts";

/** Runs a script, given as its source or its SHA-1. It may throw as well as reject. */
export type Evaluate = (script: string, keys: string[], args: string[]) => Promise<unknown>;

export type Mget = (keys: string[]) => Promise<unknown>;

/** The commands that the guards send, whichever client they go through. */
export interface Commands {
  readonly eval: Evaluate;
  readonly evalSha: Evaluate;
  readonly isCluster: boolean;
  /** The most commands of one guard that the client is given at a time, counted by `weightOf`. */
  readonly maxInFlight: number;
  /**
   * The client's `MGET`, if that is sure to be answered by the master. A replica or the client's own cache could give
   * a value from before a reset. Ask each time, since a client finds its replicas only once it is connected.
   */
  mgetOfMaster(): Mget | undefined;
}

const MAX_IN_FLIGHT = 1_024;
const MAX_IN_FLIGHT_ON_UPSTASH = 128;

/** A client of `redis`, with what some of its versions and kinds have besides. */
interface NodeRedis extends NodeRedisClient {
  mGet?(keys: string[]): Promise<unknown>;
  sendCommand(firstKey: string | undefined, isReadOnly: boolean, args: string[]): Promise<unknown>;
  readonly options?: { legacyMode?: boolean };
  readonly clientSideCache?: unknown;
  /** Of a cluster that was told to read from them. */
  readonly replicas?: unknown[];
  /** Of a sentinel: those that it reads from. */
  getReplicaNodes?(): { size: number };
}

/** A client of `ioredis` or `iovalkey`. */
interface IoRedis extends IoRedisClient {
  mget?(keys: string[]): Promise<unknown>;
  pipeline(commands: unknown[][]): { exec(): Promise<[error: unknown, reply: unknown][]> };
  readonly isCluster?: boolean;
  readonly options?: { enableAutoPipelining?: boolean; scaleReads?: unknown };
}

interface DbRedis extends ArrayArgumentsClient {
  mget?(...keys: string[]): Promise<unknown>;
}

export function hasMethod(client: unknown, method: string): boolean {
  return isObject(client) && typeof (client as Record<string, unknown>)[method] === "function";
}

/** Throws for a client through which nothing would be shared. `name` says whose value it is. */
export function commandsOf(client: unknown, name: string): Commands {
  if (!hasMethod(client, "evalSha") && !hasMethod(client, "evalsha")) {
    invalid(client, name, "a client from redis, @redis/client, ioredis, iovalkey, @upstash/redis or @db/redis");
  }
  if (hasMethod(client, "execAsPipeline") || (hasMethod(client, "exec") && "length" in (client as object))) {
    throw new TypeError(`${name} is a pipeline or a transaction, which sends nothing by itself; pass its client`);
  }
  if (hasMethod(client, "evalSha")) return nodeRedisCommands(client as NodeRedis, name);
  if (hasMethod(client, "createScript")) return upstashCommands(client as ArrayArgumentsClient);
  const isDbRedis = "isConnected" in (client as object) && "isClosed" in (client as object);
  return isDbRedis ? dbRedisCommands(client as DbRedis) : ioRedisCommands(client as IoRedis);
}

/** Throws for a client of `redis` that takes callbacks, and so returns no replies. */
export function refuseLegacyMode(client: object, name: string): void {
  if ((client as NodeRedis).options?.legacyMode) {
    throw new TypeError(`${name} is a redis client in legacy mode; make one without legacyMode`);
  }
  if (client.constructor?.name === "RedisLegacyClient") {
    throw new TypeError(`${name} is a redis client in legacy mode; pass the client on which legacy() was called`);
  }
}

// The clients' own methods are used wherever they work, since raw commands would skip a client's `keyPrefix`.

function nodeRedisCommands(client: NodeRedis, name: string): Commands {
  refuseLegacyMode(client, name);
  const isCluster = hasMethod(client, "getSlotMaster");
  // The cluster of version 4 sends `eval` to any node. It has no `keyPrefix`, and no `withTypeMapping` either.
  const needsRouting = isCluster && !hasMethod(client, "withTypeMapping");
  const evaluate = (method: "eval" | "evalSha"): Evaluate =>
    needsRouting
      ? (script, keys, args) => client.sendCommand(keys[0], false, [method, script, `${keys.length}`, ...keys, ...args])
      : (script, keys, args) => client[method](script, { keys, arguments: args });
  const mayReadElsewhere = () => client.clientSideCache || client.replicas?.length || client.getReplicaNodes?.().size;
  return {
    eval: evaluate("eval"),
    evalSha: evaluate("evalSha"),
    isCluster,
    maxInFlight: MAX_IN_FLIGHT,
    mgetOfMaster: () => client.mGet && !mayReadElsewhere() ? (keys) => client.mGet!(keys) : undefined,
  };
}

function ioRedisCommands(client: IoRedis): Commands {
  const { isCluster = false, options: { enableAutoPipelining, scaleReads = "master" } = {} } = client;
  // A pipeline of one stays out of the automatic ones. Those hold back every reply until the last has come, and on a
  // cluster older versions choose one by the script instead of its keys.
  async function sendAlone(command: unknown[]): Promise<unknown> {
    const [error, reply] = (await client.pipeline([command]).exec())[0]!;
    if (error) throw error;
    return reply;
  }
  const evaluate = (method: "eval" | "evalsha"): Evaluate =>
    enableAutoPipelining
      ? (script, keys, args) => sendAlone([method, script, keys.length, ...keys, ...args])
      : (script, keys, args) => client[method](script, keys.length, ...keys, ...args);
  const mget: Mget = (keys) => enableAutoPipelining ? sendAlone(["mget", ...keys]) : client.mget!(keys);
  return {
    eval: evaluate("eval"),
    evalSha: evaluate("evalsha"),
    isCluster,
    maxInFlight: MAX_IN_FLIGHT,
    mgetOfMaster: () => client.mget && scaleReads === "master" ? mget : undefined,
  };
}

function dbRedisCommands(client: DbRedis): Commands {
  return {
    eval: (source, keys, args) => client.eval(source, keys, args),
    evalSha: (sha, keys, args) => client.evalsha(sha, keys, args),
    isCluster: false,
    maxInFlight: MAX_IN_FLIGHT,
    mgetOfMaster: () => client.mget && ((keys) => client.mget!(...keys)),
  };
}

/**
 * Upstash may answer a read from a replica in another region, and does not say whether it has any. Its client sends
 * all the commands of a moment as one request, or else each as its own, so it is given few at a time.
 */
function upstashCommands(client: ArrayArgumentsClient): Commands {
  return { ...dbRedisCommands(client), maxInFlight: MAX_IN_FLIGHT_ON_UPSTASH, mgetOfMaster: () => undefined };
}
