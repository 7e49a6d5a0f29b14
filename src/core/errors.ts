import { BRAND } from "./error_brand.ts";
import type { GuardName } from "./events.ts";

/**
 * What {@linkcode createTimekeeper} rejects with by default. It is a registered symbol, so every copy of the library in
 * a program has the same one.
 *
 * @example
 * ```ts
 * import { CODE_TIMED_OUT, createTimekeeper } from "@aid/async";
 * import { assertStrictEquals } from "@std/assert";
 *
 * const hang = createTimekeeper(() => new Promise(() => {}), { timeout: 1 });
 * assertStrictEquals(await hang().catch((reason) => reason), CODE_TIMED_OUT);
 * ```
 */
export const CODE_TIMED_OUT: unique symbol = /* @__PURE__ */ Symbol.for("Timed out");

/**
 * The base of the library's own errors. Where two copies of the library can meet, test `code` instead of the class.
 *
 * @example
 * ```ts
 * import { GuardError, QueueFullError } from "@aid/async";
 * import { assertInstanceOf } from "@std/assert";
 *
 * assertInstanceOf(new QueueFullError(), GuardError);
 * ```
 */
export abstract class GuardError extends Error {
  /** The kind of error. It never changes. */
  abstract readonly code: string;
  /** The failure that led to this one, if there was one. `Error` declares it only from `lib` es2022. */
  declare cause?: unknown;
}

// The brand is inherited, so an error that copies the properties of ours does not pass for one.
Object.defineProperty(GuardError.prototype, BRAND, { value: true });

/**
 * A time limit passed: a `timeout`, a `deadline` or a `queueTimeout`.
 *
 * @example
 * ```ts
 * import { guard, TimeoutError } from "@aid/async";
 * import { assertRejects } from "@std/assert";
 *
 * await assertRejects(guard(() => new Promise(() => {}), { timeout: 1 }), TimeoutError);
 * ```
 */
export class TimeoutError extends GuardError {
  /** Always `"TimeoutError"`. */
  override readonly name = "TimeoutError";
  /** Always `"TIMED_OUT"`. */
  readonly code = "TIMED_OUT";
  /** Whether the time ran out in a limiter's queue, so that the work never began. */
  declare readonly queued: boolean;

  /** Makes the error. */
  constructor(message = "Timed out", options?: { cause?: unknown; queued?: boolean }) {
    super(message, options);
    this.queued = Boolean(options?.queued);
  }
}

/**
 * A breaker refused the call without running it.
 *
 * @example
 * ```ts
 * import { BreakerOpenError, createBreaker } from "@aid/async";
 * import { assertRejects } from "@std/assert";
 *
 * const read = createBreaker(() => Promise.reject(new Error("down")), { minCalls: 1 });
 * await assertRejects(read, Error, "down");
 * await assertRejects(read, BreakerOpenError);
 * ```
 */
export class BreakerOpenError extends GuardError {
  /** Always `"BreakerOpenError"`. */
  override readonly name = "BreakerOpenError";
  /** Always `"BREAKER_OPEN"`. */
  readonly code = "BREAKER_OPEN";
  /** Milliseconds until the breaker has a place for a probe, at the latest. */
  declare readonly retryAfter: number;

  /** Makes the error. */
  constructor(retryAfter: number, message: string = breakerOpenMessage(retryAfter), options?: { cause?: unknown }) {
    super(message, options);
    this.retryAfter = retryAfter;
  }
}

export function breakerOpenMessage(retryAfter: number): string {
  return `The breaker is open; retry after ${retryAfter} ms`;
}

/**
 * A guard refused the call because `maxQueue` calls were already waiting, or a pacer because its backend has long taken
 * no call at all.
 *
 * @example
 * ```ts
 * import { createLimiter, QueueFullError } from "@aid/async";
 * import { assertRejects } from "@std/assert";
 *
 * const work = createLimiter(() => new Promise(() => {}), { concurrency: 1, maxQueue: 0 });
 * work();
 * await assertRejects(work, QueueFullError);
 * ```
 */
export class QueueFullError extends GuardError {
  /** Always `"QueueFullError"`. */
  override readonly name = "QueueFullError";
  /** Always `"QUEUE_FULL"`. */
  readonly code = "QUEUE_FULL";
  /** The guard that refused. */
  declare readonly guard?: GuardName;
  /** From a rate limiter or a pacer: the least milliseconds after which the call is worth making again. */
  declare readonly retryAfter?: number;

  /** Makes the error. */
  constructor(message?: string, options?: { cause?: unknown; guard?: GuardName; retryAfter?: number | undefined }) {
    super(message, options);
    if (options?.guard !== undefined) this.guard = options.guard;
    if (options?.retryAfter !== undefined) this.retryAfter = options.retryAfter;
  }
}

/** What `resetLimiter` turns the waiting calls away with. */
export class LimiterResetError extends GuardError {
  override readonly name = "AbortError";
  readonly code = "LIMITER_RESET";
}

/**
 * The store that holds a shared guard's state could not be reached. `cause` is the client's error.
 *
 * @example
 * ```ts
 * import { StoreError } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(new StoreError("Redis is down").code, "STORE_UNAVAILABLE");
 * ```
 */
export class StoreError extends GuardError {
  /** Always `"StoreError"`. */
  override readonly name = "StoreError";
  /** Always `"STORE_UNAVAILABLE"`. */
  readonly code = "STORE_UNAVAILABLE";
}

/**
 * Whether `error` is {@linkcode CODE_TIMED_OUT} or is named `TimeoutError`, as this library's and
 * `AbortSignal.timeout`'s are.
 *
 * @example
 * ```ts
 * import { CODE_TIMED_OUT, isTimeout } from "@aid/async";
 * import { assert } from "@std/assert";
 *
 * assert(isTimeout(CODE_TIMED_OUT));
 * assert(isTimeout(new DOMException("late", "TimeoutError")));
 * ```
 */
export function isTimeout(error: unknown): boolean {
  try {
    return error === CODE_TIMED_OUT || (error as Error | undefined)?.name === "TimeoutError";
  } catch {
    // Anything can be thrown, even a Proxy that refuses to be read.
    return false;
  }
}
