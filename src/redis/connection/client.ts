/** What the guards use of a client from `redis` or `@redis/client`. Its cluster, sentinel and pool fit too. */
export interface NodeRedisClient {
  /** Sends `EVAL`. */
  eval(script: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
  /** Sends `EVALSHA`. */
  evalSha(sha: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
}

/** What the guards use of a client from `ioredis` or `iovalkey`. Its `Cluster` fits too. */
export interface IoRedisClient {
  /** Sends `EVAL`. */
  eval(script: string, keyCount: number, ...keysAndArguments: string[]): Promise<unknown>;
  /** Sends `EVALSHA`. */
  evalsha(sha: string, keyCount: number, ...keysAndArguments: string[]): Promise<unknown>;
}

/** What the guards use of a client from `@upstash/redis` or `@db/redis`. */
export interface ArrayArgumentsClient {
  /** Sends `EVAL`. */
  eval(script: string, keys: string[], args: string[]): Promise<unknown>;
  /** Sends `EVALSHA`. */
  evalsha(sha: string, keys: string[], args: string[]): Promise<unknown>;
}

/** A Redis client. The guards never connect it, close it or listen to it. */
export type RedisClient = NodeRedisClient | IoRedisClient | ArrayArgumentsClient;

/** A second connection, from `redis`, `@redis/client`, `ioredis` or `iovalkey`, on which the guards hear messages. */
export interface RedisSubscriber {
  /** Sends `SUBSCRIBE`. */
  subscribe(...args: never): unknown;
  /** Adds a listener for one of the client's events. */
  on(...args: never): unknown;
}
