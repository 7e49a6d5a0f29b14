// Where a stack meets `@aid/async/redis`. The stack knows only this much of it, and so does not bundle it.

import { invalid } from "../internal/check.ts";
import type { GuardLayer, Layer } from "./layer.ts";

/** What `createRedisGuards` of `@aid/async/redis` gives, as the `store` of a guard in a stack. */
export interface SharedStore {
  /** Always `"RedisGuards"`. */
  readonly [Symbol.toStringTag]: "RedisGuards";
}

/** How one shared guard meets an outage of Redis. */
export interface OutageOptions {
  /** What its calls do meanwhile: use an in-process guard, or reject with `StoreError`. Default: as the store says. */
  whenDown?: "local" | "reject" | undefined;
  /** Hears that the outage is over, once for each `storeDown` event. */
  onRecover?: (() => unknown) | undefined;
}

/** The options that share a stack's `cache`, `breaker`, `limit` or `rateLimit` between processes. */
export interface StoreOptions extends OutageOptions {
  /** Where its state is kept. If it is `undefined` the guard is local, and the other options of sharing are ignored. */
  store?: SharedStore | undefined;
  /** With `store`: guards of one kind with the same name share their state. Default: the stack's `name`. */
  name?: string | undefined;
}

/** Turns cached values into text and back. `devalue`, `superjson` and `JSON` itself all fit. */
export interface Codec {
  /** Writes a value. It is never given `undefined`. If it throws, the call rejects. */
  stringify(value: unknown): string;
  /** Reads what `stringify` wrote. If it throws, the entry is a miss. */
  parse(text: string): unknown;
}

/** What a cacher takes only when it is shared. */
export interface SharedCacheOptions {
  /** Turns values into text and back. Default: the store's `codec`. */
  codec?: Codec | undefined;
  /**
   * A tier in this process, which keeps up to `maxEntries` (10,000) values for at most `ttl` ms. With a `subscriber`, a
   * reset or a write in any process clears it.
   */
  local?: { ttl: number; maxEntries?: number | undefined } | undefined;
}

/** The options of a stack whose guards can be shared. */
export type SharedOption = "cache" | "breaker" | "limit" | "rateLimit";

/** What a stack tells a store about one of its guards. */
export interface StackContext {
  readonly stackName: string | undefined;
  /** How many earlier quotas of the stack are shared under the same name. */
  readonly position: number;
  /** Whether the guard or the stack has an `onEvent` of the user's. */
  readonly hasHook: boolean;
}

/** What a {@linkcode SharedStore} does for a stack. It may come from another copy of the library. */
export interface Sharing {
  /** Checks the options of one guard, and returns a copy. `name` says whose they are. */
  check(option: SharedOption, options: object, name: string): object;
  /** Makes the guard. Its checked `options` have a `name` by now. */
  create(option: SharedOption, options: never, context: StackContext): GuardLayer;
  /** The one step in which `guards` decide together, where some are shared. */
  admissionOf(guards: readonly GuardLayer[]): Layer;
}

/** Where a {@linkcode SharedStore} keeps its sharing. It is registered, so every copy of the library finds it. */
export const SHARING: unique symbol = /* @__PURE__ */ Symbol.for("@aid/async/sharing");

/** The sharing of `store`. It throws for anything but a store, which it calls `name`. */
export function sharingOf(store: unknown, name: string = "store"): Sharing {
  return (store as { [SHARING]?: Sharing } | null)?.[SHARING] ??
    invalid(store, name, "what createRedisGuards of @aid/async/redis returns");
}
