import { type Call, named } from "../../core/call.ts";
import type { EventOptions } from "../../core/events.ts";
import type { QueueOptions } from "../../core/queue/queue_limits.ts";
import type { KeyOptions } from "../../core/types.ts";
import {
  checkCount,
  checkFiniteCount,
  checkFunction,
  checkNonNegative,
  checkNumber,
  checkPositiveCount,
  invalid,
  nested,
  type Schema,
} from "../../internal/check.ts";

/** The options of {@linkcode createLimiter}. */
export interface LimiterOptions<Args extends unknown[] = unknown[]>
  extends KeyOptions<Args>, QueueOptions, EventOptions {
  /** The most calls that may run at once, per key. With `adaptive` it is the ceiling. */
  concurrency: number;
  /** Whether the limit follows the backend's capacity, judged by latency and timeouts, down to `min` (1). */
  adaptive?: boolean | { min?: number | undefined } | undefined;
  /** Gives the priority of a call. The highest waiter starts first, and equals start in order of arrival. */
  priorityFn?: ((...args: Args) => number) | undefined;
}

function checkAdaptive(value: unknown, name: string): object | void {
  if (typeof value === "boolean") return;
  if (typeof value !== "object" || value === null) invalid(value, name, "true, false or { min }");
  return nested({ rules: { min: checkFiniteCount } })(value, name);
}

export const LIMITER: Schema = {
  rules: {
    concurrency: checkPositiveCount,
    adaptive: checkAdaptive,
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
