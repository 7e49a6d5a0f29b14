import type { EventOptions } from "../../core/events.ts";
import type { QueueOptions } from "../../core/queue/queue_limits.ts";
import type { KeyOptions } from "../../core/types.ts";
import {
  checkCount,
  checkFiniteCount,
  checkFunction,
  checkNonNegative,
  checkNumber,
  checkPositive,
  checkPositiveCount,
  invalid,
  type Schema,
} from "../../internal/check.ts";

/** The options of {@linkcode createBreaker}. `maxQueue` and `queueTimeout` apply with `whenOpen: "wait"`. */
export interface BreakerOptions<Args extends unknown[] = unknown[], Value = unknown>
  extends KeyOptions<Args>, QueueOptions, EventOptions {
  /** The share of failed calls in the window, above 0 and at most 1, that opens the breaker. Default: 0.5. */
  failureRate?: number | undefined;
  /** The fewest calls in the window that can open it. Default: 10. */
  minCalls?: number | undefined;
  /** It also opens after this many failures in a row, however far apart they are. Default: it does not. */
  consecutive?: number | undefined;
  /** For how many ms a result counts. Default: 30,000. */
  window?: number | undefined;
  /** How many ms it stays open before it admits probes. Default: 5,000. */
  cooldown?: number | undefined;
  /** How many calls it admits when half-open. All must succeed to close it. Default: 1. */
  probes?: number | undefined;
  /** Whether an open breaker rejects calls, or has them wait until it closes or they probe it. Default: `"reject"`. */
  whenOpen?: "reject" | "wait" | undefined;
  /** Whether an error counts as a failure. One that does not counts as a success. Default: every error does. */
  isFailure?(error: unknown): boolean | PromiseLike<boolean>;
  /** Whether a value counts as a failure. Its caller still gets it. A promise is awaited, as is one of `isFailure`. */
  isBadResult?: ((value: Value) => boolean | PromiseLike<boolean>) | undefined;
}

export const BREAKER: Schema = {
  rules: {
    failureRate: (value, name) => checkNumber(value, name, "a number above 0 and at most 1", (n) => n > 0 && n <= 1),
    minCalls: checkPositiveCount,
    consecutive: checkPositiveCount,
    window: checkPositive,
    cooldown: checkPositive,
    // Unlike other counts it may not be Infinity, since that many probes could never all succeed.
    probes: checkFiniteCount,
    whenOpen(value, name) {
      if (value === "reject" || value === "wait") return;
      invalid(value, name, '"reject" or "wait"', typeof value === "string" ? RangeError : TypeError);
    },
    maxQueue: checkCount,
    queueTimeout: checkNonNegative,
    isFailure: checkFunction,
    isBadResult: checkFunction,
    keyFn: checkFunction,
    onEvent: checkFunction,
  },
};

/** The numbers of a breaker, local or shared. */
export interface BreakerSettings {
  readonly failureRate: number;
  readonly minCalls: number;
  readonly window: number;
  readonly cooldown: number;
  readonly probes: number;
}

/** Fills in the defaults. */
export function breakerSettings(options: BreakerOptions): BreakerSettings {
  const { failureRate = 0.5, minCalls = 10, window = 30_000, cooldown = 5_000, probes = 1 } = options;
  return { failureRate, minCalls, window, cooldown, probes };
}
