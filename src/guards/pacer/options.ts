import type { EventOptions } from "../../core/events.ts";
import type { QueueOptions } from "../../core/queue/queue_limits.ts";
import type { KeyOptions } from "../../core/types.ts";
import { checkCount, checkFunction, checkNonNegative, checkPositive, type Schema } from "../../internal/check.ts";

/** The options of {@linkcode createPacer}. */
export interface PacerOptions<Args extends unknown[] = unknown[], Value = unknown>
  extends KeyOptions<Args>, QueueOptions, EventOptions {
  /**
   * Whether an error means that the backend wants fewer calls. A promise is awaited. Default: a status of 429 or 529,
   * or of 503 with a wait, on an error that is shaped as those of the common SDKs are.
   */
  isThrottled?(error: unknown): boolean | PromiseLike<boolean>;
  /** Whether a value means the same. Its caller still gets it. A promise is awaited. Default: none does. */
  isBadResult?: ((value: Value) => boolean | PromiseLike<boolean>) | undefined;
  /**
   * The ms that such an error or value asks to wait, or `undefined` or `NaN` if it does not say. Default: what its
   * headers say.
   */
  retryAfter?(errorOrValue: unknown): number | null | undefined;
  /** The longest that one refusal holds calls back, in ms. Default: 60,000. */
  maxPause?: number | undefined;
}

export const PACER: Schema = {
  rules: {
    isThrottled: checkFunction,
    isBadResult: checkFunction,
    retryAfter: checkFunction,
    maxPause: checkPositive,
    maxQueue: checkCount,
    queueTimeout: checkNonNegative,
    keyFn: checkFunction,
    onEvent: checkFunction,
  },
};
