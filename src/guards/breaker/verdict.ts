import type { Call } from "../../core/call.ts";
import { guardErrorCode } from "../../core/error_brand.ts";
import { type Outcome, unwrap } from "../../core/outcome.ts";
import { follow } from "../../internal/host.ts";
import { withAnswer } from "../../internal/promises.ts";
import type { BreakerOptions } from "./options.ts";

/** What a call's outcome says about the backend. */
export type Verdict = "success" | "failure" | "unknown";

/** Decides whether an outcome counts against the backend. It throws, or gives a promise, if the user's predicate does. */
export function judge(options: BreakerOptions, call: Call, outcome: Outcome): Verdict | Promise<Verdict> {
  const { isFailure, isBadResult } = options;
  if (call.aborted) return "unknown";
  if (outcome.status === "fulfilled") {
    return isBadResult ? withAnswer(isBadResult(outcome.value), verdictOf) : "success";
  }
  // Of all refusals, only that of another breaker says that the backend is down.
  if (outcome.status === "refused" && guardErrorCode(outcome.error) !== "BREAKER_OPEN") return "unknown";
  return isFailure ? withAnswer(isFailure(outcome.error), verdictOf) : "failure";
}

function verdictOf(failed: boolean): Verdict {
  return failed ? "failure" : "success";
}

/**
 * Hands the verdict on `outcome` to `record`, exactly once, and then returns the value or throws the error. If the
 * user's predicate fails, the verdict is "unknown" and its error takes the outcome's place.
 */
export function settleWithVerdict(
  options: BreakerOptions,
  call: Call,
  outcome: Outcome,
  record: (verdict: Verdict) => void,
): unknown {
  let verdict;
  try {
    verdict = judge(options, call, outcome);
  } catch (error) {
    record("unknown");
    throw error;
  }
  if (typeof verdict !== "string") return settleLater(verdict, outcome, record);
  record(verdict);
  return unwrap(outcome);
}

function settleLater(
  verdict: Promise<Verdict>,
  outcome: Outcome,
  record: (verdict: Verdict) => void,
): Promise<unknown> {
  return follow(verdict, (known) => {
    record(known);
    return unwrap(outcome);
  }, (error) => {
    record("unknown");
    throw error;
  });
}
