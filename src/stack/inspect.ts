import type { BreakerState } from "../core/events.ts";
import { guardsOf } from "../core/registry.ts";
import type { AsyncFn } from "../core/types.ts";
import { checkFunction } from "../internal/check.ts";

/**
 * The state of one guard. Counts are summed over its keys, and a breaker shows its worst key. A cacher's `size` is its
 * stored values; a deduper's or superseder's is its keys in flight.
 */
export type GuardSnapshot =
  | { guard: "cacher" | "deduper" | "superseder"; size: number }
  | { guard: "breaker"; state: BreakerState }
  | { guard: "limiter"; running: number; queued: number }
  | { guard: "rateLimiter" | "batcher"; queued: number }
  | { guard: "retryer" | "timekeeper" | "deadline" | "hedger" | "fallback" };

/**
 * Takes a plain snapshot of every guard in the stack `wrapper`, outermost first.
 *
 * @example
 * ```ts
 * import { guard, inspect } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const read = guard(() => Promise.resolve(1), { breaker: {}, limit: { concurrency: 8 } });
 * assertEquals(inspect(read), [{ guard: "breaker", state: "closed" }, { guard: "limiter", running: 0, queued: 0 }]);
 * ```
 */
export function inspect(wrapper: AsyncFn): GuardSnapshot[] {
  checkFunction(wrapper, "inspect: wrapper");
  return guardsOf(wrapper).map((one) => ({ guard: one.guard, ...one.peek?.() }) as GuardSnapshot);
}
