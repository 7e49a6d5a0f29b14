import type { EventOptions } from "../../core/events.ts";
import { checkCount, checkFunction, checkNonNegative, invalid, type Schema } from "../../internal/check.ts";

/** The options of {@linkcode createRetryer}. */
export interface RetryerOptions<Value = unknown> extends EventOptions {
  /** The most attempts after the first, counted per call. Default: 1. */
  maxRetries?: number | undefined;
  /**
   * The waits before the retries, in ms. The last one of a list repeats. A function gets the number of the retry, from
   * 1, and the error or bad result. Default: `[0]`, which still yields to the event loop.
   */
  retryDelays?: readonly number[] | ((retry: number, error: unknown) => number) | undefined;
  /**
   * Asked, and awaited, before each retry of a rejection. Only `false` stops the retries. Without it, everything but
   * `BreakerOpenError` and `QueueFullError` is retried.
   */
  canRetry?(error: unknown): unknown;
  /** Whether a value is worth a retry. The last bad value is returned. A promise is awaited. */
  isBadResult?: ((value: Value) => boolean | PromiseLike<boolean>) | undefined;
  /** Caps retries over all calls. It starts with `reserve` tokens, its cap. A call adds `ratio`; a retry takes 1. */
  budget?: { ratio: number; reserve: number } | undefined;
}

function checkDelays(value: unknown, name: string): void {
  if (typeof value === "function") return;
  if (!Array.isArray(value)) invalid(value, name, "an array or a function");
  for (const [index, delay] of value.entries()) checkNonNegative(delay, `${name}[${index}]`);
}

function checkBudget(value: unknown, name: string): void {
  const budget = value as RetryerOptions["budget"];
  checkNonNegative(budget?.ratio, name + ".ratio");
  checkNonNegative(budget?.reserve, name + ".reserve");
}

export const RETRYER: Schema = {
  rules: {
    maxRetries: checkCount,
    retryDelays: checkDelays,
    canRetry: checkFunction,
    isBadResult: checkFunction,
    budget: checkBudget,
    onEvent: checkFunction,
  },
};
