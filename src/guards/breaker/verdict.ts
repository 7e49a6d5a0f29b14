import type { Call } from "../../core/call.ts";
import { guardErrorCode } from "../../core/error_brand.ts";
import type { Outcome } from "../../core/outcome.ts";
import type { BreakerOptions } from "./options.ts";

/** What a call's outcome says about the backend. */
export type Verdict = "success" | "failure" | "unknown";

function verdictOf({ isFailure, isBadResult }: BreakerOptions, call: Call, outcome: Outcome): Verdict {
  if (call.aborted) return "unknown";
  if (outcome.status === "fulfilled") return isBadResult?.(outcome.value) ? "failure" : "success";
  // Of all refusals, only that of another breaker says that the backend is down.
  if (outcome.status === "refused" && guardErrorCode(outcome.error) !== "BREAKER_OPEN") return "unknown";
  return !isFailure || isFailure(outcome.error) ? "failure" : "success";
}

/** What a breaker makes of an attempt that has ended. */
export interface Judgement {
  readonly verdict: Verdict;
  /** What the caller gets: the attempt's own outcome, or the error of a predicate that threw. */
  readonly outcome: Outcome;
}

/** Decides whether an outcome counts against the backend. It never throws, so a probe's place is always given back. */
export function judge(options: BreakerOptions, call: Call, outcome: Outcome): Judgement {
  try {
    return { verdict: verdictOf(options, call, outcome), outcome };
  } catch (error) {
    return { verdict: "unknown", outcome: { status: "failed", error } };
  }
}
