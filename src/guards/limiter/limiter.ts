import {
  checkCount,
  checkFunction,
  checkNonNegative,
  checkNumber,
  checkPositiveCount,
  type Schema,
} from "../../internal/check.ts";
import { create } from "../../core/wrapper.ts";
import { emitter, type EventOptions } from "../../core/events.ts";
import { keyed, sumOver } from "../../core/keys.ts";
import type { Layer } from "../../core/layer.ts";
import { refuse } from "../../core/outcome.ts";
import type { AsyncFn, KeyOptions } from "../../core/types.ts";
import type { QueueOptions } from "../../core/wait_queue.ts";
import { createSlots, type Slots } from "./semaphore.ts";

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

/** The rank of a call in the queue, where the lowest is first. It throws when `priorityFn` gives no number. */
export function rankOf({ priorityFn }: LimiterOptions, self: unknown, args: unknown[]): number {
  if (!priorityFn) return 0;
  const priority = priorityFn.apply(self, args);
  checkNumber(priority, "The result of priorityFn", "a number", (n) => n <= Infinity);
  // Negating would make -0 of 0, and a waiter would need a boxed number for it.
  return 0 - priority;
}

export function limiterLayer(options: LimiterOptions): Layer {
  const emit = emitter("limiter", options);
  const all = new Map<unknown, Slots>();
  return {
    guard: "limiter",
    peek: () => ({
      running: sumOver(all, (slots) => slots.running),
      queued: sumOver(all, (slots) => slots.queue.size),
    }),
    wrap: (next) =>
      keyed(options.keyFn, (key, self, args, scope) => {
        const rank = rankOf(options, self, args);
        let slots = all.get(key);
        // With no keyFn the one state stays, to save making it again for each call.
        if (!slots) all.set(key, slots = createSlots(options, emit, key, () => key === undefined || all.delete(key)));
        return slots.run(next, self, args, scope, rank);
      }, refuse),
  };
}

/**
 * Lets at most `concurrency` calls run at once, and queues the rest. A call starts synchronously when a slot is free,
 * and holds the slot until `fn` settles, even if its caller has left.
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
  options: NoInfer<LimiterOptions<Args>>,
): (this: This, ...args: Args) => Promise<Awaited<Result>>;
export function createLimiter(fn: unknown, options?: unknown): unknown {
  return create("createLimiter: ", fn, options, LIMITER, limiterLayer);
}
