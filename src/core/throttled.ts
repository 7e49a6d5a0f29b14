import { afterMicrotasks } from "../internal/after_microtasks.ts";
import { type Outcome, resultOf } from "./outcome.ts";

/** The errors and values that a pacer has just passed on, each with the outcome that brought it last. */
const throttled = /* @__PURE__ */ new Map<unknown, Outcome>();

/**
 * Tells the guards further out that the backend only asked for a slower pace. The mark lasts while the outcome travels
 * to them, which takes microtasks. It must not last longer, since the same error may be thrown again elsewhere.
 */
export function markThrottled(outcome: Outcome): void {
  const result = resultOf(outcome);
  throttled.set(result, outcome);
  afterMicrotasks(() => {
    if (throttled.get(result) === outcome) throttled.delete(result);
  });
}

/** Whether a pacer further in has just found that the backend throttled this attempt. */
export function wasThrottled(outcome: Outcome): boolean {
  return throttled.size > 0 && throttled.has(resultOf(outcome));
}
