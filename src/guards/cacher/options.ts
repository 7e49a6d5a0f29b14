import type { EventOptions } from "../../core/events.ts";
import type { KeyOptions, SignalOptions } from "../../core/types.ts";
import {
  checkBoolean,
  checkFunction,
  checkNonNegative,
  checkPosition,
  checkPositiveCount,
  type Schema,
} from "../../internal/check.ts";

/** The options of {@linkcode createCacher}. */
export interface CacherOptions<Args extends unknown[] = unknown[], Value = unknown>
  extends KeyOptions<Args>, SignalOptions, EventOptions {
  /** Whether a rejection is cached as a value is. It needs a `ttl` that is a number. Default: `false`. */
  cacheRejection?: boolean | undefined;
  /** How long a value is fresh, in ms from when its load finished. Default: `Infinity`. */
  ttl?: number | ((value: Value, ...args: Args) => number) | undefined;
  /** The most values to keep. The least recently used goes first. Default: `Infinity`. */
  maxEntries?: number | undefined;
  /** For how many ms after expiry a value is served at once while one refresh runs behind it. Default: 0. */
  staleWhileRevalidate?: number | undefined;
  /** For how many ms after expiry a value is served in place of a failed load. Default: 0. */
  staleIfError?: number | undefined;
  /** Whether to store a value. Its callers get it either way. A promise is awaited. */
  shouldCache?: ((value: Value) => boolean | PromiseLike<boolean>) | undefined;
  /** The tags under which {@linkcode resetTags} finds a value, compared as in a `Map`. */
  tags?: ((value: Value, ...args: Args) => readonly unknown[]) | undefined;
}

function checkTtl(value: unknown, name: string): void {
  if (typeof value !== "function") checkNonNegative(value, name);
}

export const CACHER: Schema = {
  rules: {
    keyFn: checkFunction,
    cacheRejection: checkBoolean,
    ttl: checkTtl,
    maxEntries: checkPositiveCount,
    staleWhileRevalidate: checkNonNegative,
    staleIfError: checkNonNegative,
    shouldCache: checkFunction,
    tags: checkFunction,
    signalAt: checkPosition,
    onEvent: checkFunction,
  },
};
