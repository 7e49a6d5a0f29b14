import type { Call } from "../../core/call.ts";
import { guardErrorCode } from "../../core/error_brand.ts";
import type { Outcome } from "../../core/outcome.ts";
import type { BreakerOptions } from "./options.ts";

/** What a call's outcome says about the backend. */
export type Verdict = "success" | "failure" | "unknown";

/** Decides whether an outcome counts against the backend. It throws if the user's predicate does. */
export function judge({ isFailure, isBadResult }: BreakerOptions, call: Call, outcome: Outcome): Verdict {
  if (call.aborted) return "unknown";
  if (outcome.status === "fulfilled") return isBadResult?.(outcome.value) ? "failure" : "success";
  // Of all refusals, only that of another breaker says that the backend is down.
  if (outcome.status === "refused" && guardErrorCode(outcome.error) !== "BREAKER_OPEN") return "unknown";
  return !isFailure || isFailure(outcome.error) ? "failure" : "success";
}
