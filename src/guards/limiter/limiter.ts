import { type Call, named } from "../../core/call.ts";
import { emitter, type EventOptions } from "../../core/events.ts";
import { keyOf } from "../../core/keys.ts";
import type { GuardLayer } from "../../core/layer.ts";
import type { Gate } from "../../core/queue/gate.ts";
import { QueueLimits, type QueueOptions } from "../../core/queue/queue_limits.ts";
import { soleGate } from "../../core/queue/sole_gate.ts";
import type { AsyncFn, KeyOptions, NoInfer } from "../../core/types.ts";
import { wrapInGuard } from "../../core/wrapper.ts";
import {
  checkCount,
  checkFunction,
  checkNonNegative,
  checkNumber,
  checkPositiveCount,
  type Schema,
} from "../../internal/check.ts";
import { sumOf } from "../../internal/maps.ts";
import { Semaphore, type SemaphoreConfig } from "./semaphore.ts";

/** The options of {@linkcode createLimiter}. */
export interface LimiterOptions<Args extends unknown[] = unknown[]>
  extends KeyOptions<Args>, QueueOptions, EventOptions {
  /** The most calls that may run at once, per key. */
  concurrency: number;
  /** Gives the priority of a call. The highest waiter starts first, and equals start in order of arrival. */
  priorityFn?: ((...args: Args) => number) | undefined;
}

export const LIMITER: Schema = {
  rules: {
    concurrency: checkPositiveCount,
    maxQueue: checkCount,
    queueTimeout: checkNonNegative,
    priorityFn: checkFunction,
    keyFn: checkFunction,
    onEvent: checkFunction,
  },
  required: ["concurrency"],
};

/** The priority of a call. It throws when `priorityFn` gives no number. */
export function priorityOf({ priorityFn }: LimiterOptions, { self, args, name }: Call): number {
  if (!priorityFn) return 0;
  const priority = priorityFn.apply(self, args);
  checkNumber(priority, named(name, "The result of priorityFn"), "a number", (n) => !Number.isNaN(n));
  return priority;
}

export function limiterGate(options: LimiterOptions): Gate {
  const { keyFn, priorityFn } = options;
  const byKey = new Map<unknown, Semaphore>();
  const config: SemaphoreConfig = {
    // The drop-in entry points pass fractions on.
    concurrency: Math.ceil(options.concurrency),
    queueLimits: new QueueLimits(options, emitter("limiter", options)),
    onUnused: keyFn && ((key) => byKey.delete(key)),
  };
  /** With no `keyFn` this one serves every call, and is never freed. */
  const unkeyed = keyFn ? undefined : add(undefined);

  function add(key: unknown): Semaphore {
    const semaphore = new Semaphore(config, key);
    byKey.set(key, semaphore);
    return semaphore;
  }

  return {
    guard: "limiter",
    queueLimits: config.queueLimits,
    peek: () => ({
      running: sumOf(byKey.values(), ({ running }) => running),
      queued: sumOf(byKey.values(), ({ queued }) => queued),
    }),
    priorityOf: priorityFn && ((call) => priorityOf(options, call)),
    claim(call) {
      const key = keyOf(keyFn, call);
      return { resource: unkeyed ?? byKey.get(key) ?? add(key), cost: 1 };
    },
  };
}

export function limiterLayer(options: LimiterOptions): GuardLayer {
  return soleGate(limiterGate(options));
}

/**
 * Lets at most `concurrency` calls run at once, and queues the rest. A call that finds a slot free starts at once, and
 * holds the slot until `fn` settles, even if its caller has left.
 *
 * @example
 * ```ts
 * import { createLimiter, inspect, sleep } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const work = createLimiter(sleep, { concurrency: 2 });
 * const all = Promise.all([work(1), work(1), work(1)]);
 * assertEquals(inspect(work), [{ guard: "limiter", running: 2, queued: 1 }]);
 * await all;
 * ```
 */
export function createLimiter<F extends AsyncFn>(fn: F, options: LimiterOptions<Parameters<F>>): NoInfer<F>;
/** The same for a function that may return a plain value or a thenable. */
export function createLimiter<This, Args extends unknown[], Result>(
  fn: (this: This, ...args: Args) => Result,
  options: NoInfer<LimiterOptions<Args>, Args>,
): (this: This, ...args: Args) => Promise<Awaited<Result>>;
export function createLimiter(fn: unknown, options?: unknown): unknown {
  return wrapInGuard("createLimiter", fn, options, LIMITER, limiterLayer);
}
