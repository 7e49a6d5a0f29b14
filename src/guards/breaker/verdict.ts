import type { Call } from "../../core/call.ts";
import { guardErrorCode } from "../../core/error_brand.ts";
import { type Outcome, unwrap } from "../../core/outcome.ts";
import { runUntilAborted } from "../../core/wrapper.ts";
import { follow } from "../../internal/host.ts";
import { isThenable, markHandled } from "../../internal/promises.ts";
import type { BreakerOptions } from "./options.ts";

/** What a call's outcome says about the backend. */
export type Verdict = "success" | "failure" | "unknown";

/**
 * Decides whether an outcome counts against the backend. It throws, or gives a promise, if the user's predicate does.
 * That promise rejects if the call aborts, so that a predicate which hangs keeps no slot and no probe's place.
 */
export function judge(options: BreakerOptions, call: Call, outcome: Outcome): Verdict | Promise<Verdict> {
  const { isFailure, isBadResult } = options;
  if (call.aborted) return "unknown";
  if (outcome.status === "fulfilled") return isBadResult ? verdictFrom(isBadResult(outcome.value), call) : "success";
  // Of all refusals, only that of another breaker says that the backend is down.
  if (outcome.status === "refused" && guardErrorCode(outcome.error) !== "BREAKER_OPEN") return "unknown";
  return isFailure ? verdictFrom(isFailure(outcome.error), call) : "failure";
}

function verdictFrom(answer: unknown, call: Call): Verdict | Promise<Verdict> {
  if (!isThenable(answer)) return verdictOf(answer);
  // If the predicate has aborted the call, nothing below handles its rejection.
  const pending = markHandled(Promise.resolve(answer));
  return runUntilAborted(() => pending, call).then(verdictOf);
}

function verdictOf(failed: unknown): Verdict {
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
