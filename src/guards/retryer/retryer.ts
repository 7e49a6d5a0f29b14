import { checkCount, checkFunction, checkNonNegative, invalid, type Schema } from "../../internal/check.ts";
import { create } from "../../core/wrapper.ts";
import { codeOf } from "../../core/errors.ts";
import { emitter, type EventOptions } from "../../core/events.ts";
import type { Layer } from "../../core/layer.ts";
import type { AsyncFn } from "../../core/types.ts";
import { retrying, type RetryPlan } from "./retry_loop.ts";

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
  /** Whether a value is worth a retry. The last bad value is returned. */
  isBadResult?: ((value: Value) => boolean) | undefined;
  /** Caps retries over all calls. It starts with `reserve` tokens, its cap. A call adds `ratio`; a retry takes 1. */
  budget?: { ratio: number; reserve: number } | undefined;
}

function checkDelays(value: unknown, name: string): void {
  if (Array.isArray(value)) {
    for (const [index, delay] of value.entries()) {
      checkNonNegative(delay, `${name}[${index}]`);
    }
  } else if (typeof value !== "function") invalid(value, name, "an array or a function");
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

/** Ten ratios of 0.1 add up to a little less than 1, and must still pay for a retry. */
export const ONE_TOKEN = 0.999999999;

function isWorthRetrying(error: unknown): boolean {
  return !["BREAKER_OPEN", "QUEUE_FULL"].includes(codeOf(error) as string);
}

/** The wait before retry number `retry`. It throws when a function gives no delay. */
export function delayBefore(retry: number, error: unknown, delays: NonNullable<RetryerOptions["retryDelays"]>): number {
  const delay = typeof delays === "function" ? delays(retry, error) : delays[retry - 1] ?? delays.at(-1) ?? 0;
  checkNonNegative(delay, "The result of retryDelays");
  return delay;
}

export function retryerLayer(options: RetryerOptions): Layer {
  const { maxRetries = 1, retryDelays = [], canRetry = isWorthRetrying, isBadResult, budget } = options;
  const { ratio = 0, reserve = Infinity } = budget ?? {};
  const emit = emitter("retryer", options);
  let tokens = reserve;

  const plan: RetryPlan = async (retry, failed, error, _args, scope) => {
    if (retry > maxRetries || (failed && await canRetry(error) === false) || scope?.aborted) return;
    if (tokens < ONE_TOKEN) return void emit?.({ type: "refused", error });
    const delay = delayBefore(retry, error, retryDelays);
    tokens--;
    emit?.({ type: "retry", retry, delay, error });
    return delay;
  };

  return {
    guard: "retryer",
    wrap(next) {
      const run = retrying(next, plan, isBadResult as ((value: unknown) => boolean) | undefined);
      if (!budget) return run;
      return (self, args, scope) => {
        tokens = Math.min(reserve, tokens + ratio);
        return run(self, args, scope);
      };
    },
  };
}

/**
 * Calls `fn` again when it fails, and rejects with the last error. An aborted call is never retried.
 *
 * @example
 * ```ts
 * import { createRetryer } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * let attempts = 0;
 * const send = createRetryer(() => ++attempts < 3 ? Promise.reject(new Error("busy")) : Promise.resolve("sent"), {
 *   maxRetries: 3,
 *   retryDelays: [1, 5],
 * });
 * assertEquals(await send(), "sent");
 * ```
 */
export function createRetryer<F extends AsyncFn>(fn: F, options?: RetryerOptions<Awaited<ReturnType<F>>>): NoInfer<F>;
/** The same for a function that may return a plain value or a thenable. */
export function createRetryer<This, Args extends unknown[], Result>(
  fn: (this: This, ...args: Args) => Result,
  options?: NoInfer<RetryerOptions<Awaited<Result>>>,
): (this: This, ...args: Args) => Promise<Awaited<Result>>;
export function createRetryer(fn: unknown, options?: unknown): unknown {
  return create("createRetryer: ", fn, options, RETRYER, retryerLayer);
}
