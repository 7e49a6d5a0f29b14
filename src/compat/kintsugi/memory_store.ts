import { Memory } from "../shared/memory.ts";
import { Code } from "./code.ts";
import { result } from "./result.ts";
import type { Result, ResultOK } from "./types.ts";

/**
 * A synchronous {@linkcode CacheStore} in memory, with no size limit. Expired values are freed as later calls come.
 *
 * @example
 * ```ts
 * import { SimpleMemoryStore } from "@aid/async/compat/kintsugi";
 * import { assertEquals } from "@std/assert";
 *
 * const store = new SimpleMemoryStore();
 * store.set("ada", 36, 60_000);
 * assertEquals([store.get("ada").value, store.get("bob").isFailure], [36, true]);
 * ```
 */
export class SimpleMemoryStore {
  readonly #values: Memory<unknown> = new Memory();

  /** The value under `key`. It fails with `NotFound` when there is none, or when that is `undefined`. */
  // deno-lint-ignore no-explicit-any
  get(key: string): Result<any, { code: Code }> {
    const value = this.#values.get(key);
    return value === undefined ? result.fail({ code: Code.NotFound }) : result.ok(value);
  }

  /** Keeps `value` for `maxAgeMs`, or for ever when that is left out. */
  set<Value>(key: string, value: Value, maxAgeMs?: number): ResultOK<Value> {
    const lifetime = Number(maxAgeMs ?? Infinity);
    this.#values.set(key, value, Number.isNaN(lifetime) ? Infinity : lifetime);
    return result.ok(value);
  }

  /** Removes `key`. It succeeds even when there was no such key. */
  delete(key: string): ResultOK<string> {
    this.#values.delete(key);
    return result.ok(key);
  }

  /** The same as `delete`. */
  weakDelete(key: string): ResultOK<string> {
    return this.delete(key);
  }
}
