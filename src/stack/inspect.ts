import type { BreakerState } from "../core/events.ts";
import { guardsOf } from "../core/registry.ts";
import type { AsyncFn, Unchecked } from "../core/types.ts";
import { checkFunction } from "../internal/check.ts";
import type { Policy } from "./policy.ts";

/**
 * The state of one guard. Counts are summed over its keys, and a breaker shows its worst key. A cacher's `size` is its
 * stored values; a deduper's or superseder's is its keys in flight. Only a breaker that waits has `queued`, a number,
 * and only an adaptive limiter `limit`. A pacer's `rate` is the starts a second that its slowest key allows, or
 * `Infinity`.
 */
export type GuardSnapshot =
  | { guard: "cacher" | "deduper" | "superseder"; size: number }
  | { guard: "breaker"; state: BreakerState; queued?: Unchecked }
  | { guard: "limiter"; running: number; queued: number; limit?: number }
  | { guard: "pacer"; queued: number; rate: number }
  | { guard: "rateLimiter" | "batcher"; queued: number }
  | { guard: "retryer" | "timekeeper" | "deadline" | "hedger" | "fallback" };

/**
 * Takes a plain snapshot of every guard of a wrapper or a policy, outermost first.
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
export function inspect(wrapper: AsyncFn | Policy): GuardSnapshot[] {
  checkFunction(wrapper, "inspect: wrapper");
  return guardsOf(wrapper).map((one) => ({ guard: one.guard, ...one.peek?.() }) as GuardSnapshot);
}

/**
 * As {@linkcode inspect}, for one key: what `keyFn` returns. A guard with no `keyFn` shows its one state. A rate
 * limiter adds the cost that could start now, and the ms until a call of cost 1 could.
 *
 * @throws {TypeError} If `wrapper` has no guard with a state, or one that is shared on Redis.
 *
 * @example
 * ```ts
 * import { createRateLimiter, inspectKey } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const send = createRateLimiter(async (to: string) => to, { limit: 5, interval: 1_000, keyFn: (to) => to });
 * await send("ada");
 * assertEquals(inspectKey(send, "ada"), [{ guard: "rateLimiter", queued: 0, remaining: 4, retryAfter: 0 }]);
 * ```
 */
export function inspectKey(wrapper: AsyncFn | Policy, key: unknown): (
  | Exclude<GuardSnapshot, { guard: "rateLimiter" | "batcher" }>
  | { guard: "batcher"; queued: number }
  | { guard: "rateLimiter"; queued: number; remaining: number; retryAfter: number }
)[] {
  checkFunction(wrapper, "inspectKey: wrapper");
  const guards = guardsOf(wrapper);
  if (guards.some(({ isShared }) => isShared)) {
    throw new TypeError("inspectKey cannot see the keys of a guard on Redis");
  }
  if (!guards.some((one) => one.peekKey)) {
    throw new TypeError("inspectKey needs a wrapper or a policy that has a guard with a state");
  }
  return guards.map((one) => ({ guard: one.guard, ...one.peekKey?.(key) }) as ReturnType<typeof inspectKey>[number]);
}
