import { checkNonNegative, checkNumber, checkOptions, invalid, type Schema } from "../../internal/check.ts";

/** The options of {@linkcode backoff}. */
export interface BackoffOptions {
  /** The delay before the first retry, in ms. Default: 200. */
  initial?: number | undefined;
  /** What each delay is multiplied by to give the next. Default: 2. */
  factor?: number | undefined;
  /** The longest delay, in ms. Default: 30,000. */
  max?: number | undefined;
  /** How much of each delay is random: all of it, the second half, or none. Default: `"full"`. */
  jitter?: "full" | "equal" | "none" | undefined;
}

/** The share of a delay that is random. */
const RANDOM_SHARE = { none: 0, equal: 0.5, full: 1 };

const BACKOFF: Schema = {
  rules: {
    initial: checkNonNegative,
    factor: (value, name) => checkNumber(value, name, "a number of 1 or more", (n) => n >= 1),
    max: checkNonNegative,
    jitter(value, name) {
      const rule = '"full", "equal" or "none"';
      if (typeof value !== "string") invalid(value, name, rule);
      if (!Object.keys(RANDOM_SHARE).includes(value)) invalid(value, name, rule, RangeError);
    },
  },
};

/**
 * Makes exponentially growing delays for a retryer's `retryDelays`.
 *
 * @example
 * ```ts
 * import { backoff } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const delay = backoff({ initial: 100, max: 300, jitter: "none" });
 * assertEquals([delay(1), delay(2), delay(3)], [100, 200, 300]);
 * ```
 */
export function backoff(options: BackoffOptions = {}): (retry: number) => number {
  checkOptions(options, "backoff: ", BACKOFF);
  const { initial = 200, factor = 2, max = 30_000, jitter = "full" } = options;
  const random = RANDOM_SHARE[jitter];
  return (retry) => {
    const delay = Math.min(max, initial * factor ** (retry - 1)) * (1 - random + random * Math.random());
    // After enough retries the power is Infinity, and zero times that is NaN.
    return Number.isNaN(delay) ? 0 : delay;
  };
}
