import { follow } from "../internal/host.ts";
import { isObject } from "../internal/objects.ts";
import { guardErrorCode } from "./error_brand.ts";
import type { TimeoutError } from "./errors.ts";

/**
 * How a call or an attempt ended. "refused" means that a guard turned it away, or that the call itself was at fault, so
 * the error did not come from the backend.
 */
export type Outcome =
  | { readonly status: "fulfilled"; readonly value: unknown }
  | { readonly status: "failed" | "refused"; readonly error: unknown };

/** Refusals that are no `GuardError`, such as what a limiter's `keyFn` threw. */
const markedRefusals = /* @__PURE__ */ new WeakSet<object>();

/**
 * Marks `error` as the refusal of `call`, so that a breaker further out does not blame the backend for it. The reason
 * of an abort is no refusal. Returns `error`.
 */
export function markRefusal(error: unknown, call?: { readonly aborted: boolean }): unknown {
  if (isObject(error) && !call?.aborted) markedRefusals.add(error);
  return error;
}

/** Whether `error` says that a guard turned the call away. */
export function isRefusal(error: unknown): boolean {
  switch (guardErrorCode(error)) {
    case "BREAKER_OPEN":
    case "QUEUE_FULL":
    case "LIMITER_RESET":
    case "STORE_UNAVAILABLE":
      return true;
    case "TIMED_OUT":
      return (error as TimeoutError).queued;
    default:
      return isObject(error) && markedRefusals.has(error);
  }
}

export function fulfilled(value: unknown): Outcome {
  return { status: "fulfilled", value };
}

export function rejected(error: unknown): Outcome {
  return { status: isRefusal(error) ? "refused" : "failed", error };
}

/** The value or the error. */
export function resultOf(outcome: Outcome): unknown {
  return outcome.status === "fulfilled" ? outcome.value : outcome.error;
}

/** Returns the value, or throws the error. */
export function unwrap(outcome: Outcome): unknown {
  if (outcome.status === "fulfilled") return outcome.value;
  throw outcome.error;
}

/** As {@linkcode follow}, with one handler for both ways to settle. */
export function onOutcome<Result>(
  promise: Promise<unknown>,
  handler: (outcome: Outcome) => Result | PromiseLike<Result>,
): Promise<Result> {
  return follow(promise, (value) => handler(fulfilled(value)), (error) => handler(rejected(error)));
}
