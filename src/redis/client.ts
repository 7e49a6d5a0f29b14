import { invalid } from "../internal/check.ts";

/** What the guards use of a client from `redis` or `@redis/client`. Its cluster, sentinel and pool fit too. */
export interface NodeRedisClient {
  /** Sends `EVAL`. */
  eval(script: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
  /** Sends `EVALSHA`. */
  evalSha(sha: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
}

/** What the guards use of a client from `ioredis`. Its `Cluster` fits too. */
export interface IoRedisClient {
  /** Sends `EVAL`. */
  eval(script: string, keyCount: number, ...keysAndArguments: string[]): Promise<unknown>;
  /** Sends `EVALSHA`. */
  evalsha(sha: string, keyCount: number, ...keysAndArguments: string[]): Promise<unknown>;
}

/** A Redis client. The guards never connect it, close it or listen to it. */
export type RedisClient = NodeRedisClient | IoRedisClient;

/** Runs a script, given as its source or its SHA-1. It may throw as well as reject. */
export type Evaluate = (script: string, keys: string[], args: string[]) => Promise<unknown>;

/** The two commands that the guards send, whichever client they go through. */
export interface Commands {
  readonly eval: Evaluate;
  readonly evalSha: Evaluate;
}

/** Both clients route a script by its keys and apply their own `keyPrefix` to them, which raw commands would skip. */
export function commandsOf(client: RedisClient, name: string): Commands {
  const has = (method: string) => typeof (client as unknown as Record<string, unknown> | null)?.[method] === "function";
  if (has("evalSha")) {
    const redis = client as NodeRedisClient;
    return {
      eval: (source, keys, args) => redis.eval(source, { keys, arguments: args }),
      evalSha: (sha, keys, args) => redis.evalSha(sha, { keys, arguments: args }),
    };
  }
  if (!has("evalsha")) invalid(client, name, "a client from redis, @redis/client or ioredis");
  const redis = client as IoRedisClient;
  return {
    eval: (source, keys, args) => redis.eval(source, keys.length, ...keys, ...args),
    evalSha: (sha, keys, args) => redis.evalsha(sha, keys.length, ...keys, ...args),
  };
}
