// The controls that change what a guard lets through.

import { type Call, named } from "../../core/call.ts";
import { LimiterResetError } from "../../core/errors.ts";
import type { Guard } from "../../core/layer.ts";
import type { Gate } from "../../core/queue/gate.ts";
import type { AsyncFn } from "../../core/types.ts";
import type { RejectingBreaker } from "../../guards/breaker/rejecting_breaker.ts";
import type { LimiterGate } from "../../guards/limiter/limiter_gate.ts";
import type { RateLimiter } from "../../guards/rate_limiter/rate_limiter.ts";
import { checkPositive, checkPositiveCount, nested, oneOrArrayOf } from "../../internal/check.ts";
import type { Policy } from "../policy.ts";
import { GATES, targetsOf } from "./targets.ts";

/**
 * Changes the `concurrency` of the outermost limiter of `wrapper`, for queued calls too. Running calls are left to
 * finish. For an adaptive limiter it is the ceiling.
 *
 * @throws {TypeError} If `wrapper` has no limiter.
 *
 * @example
 * ```ts
 * import { createLimiter, inspect, setConcurrency, sleep } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const work = createLimiter(sleep, { concurrency: 1 });
 * const all = Promise.all([work(1), work(1), work(1)]);
 * setConcurrency(work, 3);
 * assertEquals(inspect(work), [{ guard: "limiter", running: 3, queued: 0 }]);
 * await all;
 * ```
 */
export function setConcurrency(wrapper: AsyncFn | Policy, concurrency: number): void {
  const [outermost] = targetsOf<LimiterGate>("setConcurrency", wrapper, {
    kinds: ["limiter"],
    method: "setConcurrency",
    needs: "a limiter",
  });
  checkPositiveCount(concurrency, "setConcurrency: concurrency");
  outermost!.setConcurrency(concurrency);
}

/**
 * Changes the quota of `wrapper`, for queued calls too. The starts of the last interval still count. Where there are
 * several quotas, give an array with one for each, in the order in which {@linkcode inspect} lists them.
 *
 * @throws {TypeError} If `wrapper` has no rate limiter, or another number of them.
 *
 * @example
 * ```ts
 * import { createRateLimiter, setRateLimit } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const send = createRateLimiter((to: string) => Promise.resolve(to), { limit: 1, interval: 60_000 });
 * const all = Promise.all([send("ada"), send("bob")]);
 * setRateLimit(send, { limit: 10, interval: 60_000 });
 * assertEquals(await all, ["ada", "bob"]);
 * ```
 */
export function setRateLimit(
  wrapper: AsyncFn | Policy,
  quota: { limit: number; interval: number } | readonly { limit: number; interval: number }[],
): void {
  const limiters = targetsOf<RateLimiter>("setRateLimit", wrapper, {
    kinds: ["rateLimiter"],
    method: "setRate",
    needs: "a rate limiter",
  });
  const rule = nested({ rules: { limit: checkPositive, interval: checkPositive }, required: ["limit", "interval"] });
  const quotas = [oneOrArrayOf(rule)(quota, "setRateLimit: quota") as typeof quota].flat();
  if (quotas.length !== limiters.length) {
    throw new TypeError(`setRateLimit needs one quota for each rate limiter: ${limiters.length}, not ${quotas.length}`);
  }
  // No call may start between two changes, under one new quota and one old.
  limiters.forEach((limiter, index) => limiter.setRate(quotas[index]!));
  for (const limiter of limiters) limiter.wakeAll();
}

/**
 * Rejects the calls of `wrapper` that wait to start with an `AbortError`, which is never retried. Its limiters, rate
 * limiters and pacers forget their starts and whatever they have learned. Running calls are left to finish. Returns
 * whether there was anything to clear.
 *
 * @throws {TypeError} If `wrapper` has no guard in which calls can queue.
 *
 * @example
 * ```ts
 * import { createRateLimiter, resetLimiter } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const send = createRateLimiter(() => Promise.resolve("sent"), { limit: 1, interval: 60_000 });
 * const receipts = [send(), send().catch((error) => error.name)];
 * resetLimiter(send);
 * assertEquals(await Promise.all([...receipts, send()]), ["sent", "AbortError", "sent"]);
 * ```
 */
export function resetLimiter(wrapper: AsyncFn | Policy): boolean {
  const gates = targetsOf<Gate & Guard>("resetLimiter", wrapper, {
    ...GATES,
    method: "turnAway",
  });
  const errorFor = ({ name, lastFailure }: Call) =>
    new LimiterResetError(named(name, "The call was waiting when resetLimiter was called"), lastFailure);
  let cleared = false;
  for (const gate of gates) {
    if (gate.turnAway(errorFor)) cleared = true;
    if (gate.guard !== "breaker" && gate.reset?.()) cleared = true;
  }
  for (const gate of gates) gate.wakeAll();
  return cleared;
}

/**
 * Holds every breaker of `wrapper` open, for `key` or for all keys, until {@linkcode resetBreaker}.
 *
 * @throws {TypeError} If `wrapper` has no breaker, or if `key` is given and none has a `keyFn`.
 *
 * @example
 * ```ts
 * import { BreakerOpenError, createBreaker, isolateBreaker, resetBreaker } from "@aid/async";
 * import { assertEquals, assertRejects } from "@std/assert";
 *
 * const read = createBreaker(() => Promise.resolve("fine"));
 * isolateBreaker(read);
 * await assertRejects(read, BreakerOpenError);
 * resetBreaker(read);
 * assertEquals(await read(), "fine");
 * ```
 */
export function isolateBreaker(wrapper: AsyncFn | Policy, key?: unknown): void {
  const breakers = targetsOf<RejectingBreaker>("isolateBreaker", wrapper, {
    kinds: ["breaker"],
    method: "isolate",
    needs: "a breaker",
  });
  const hasIsolated = breakers.map((breaker) => breaker.isolate(key)).includes(true);
  if (!hasIsolated) throw new TypeError("isolateBreaker was given a key, but the breaker has no keyFn");
}
