import { follow } from "../internal/host.ts";
import { isThenable, markHandled } from "../internal/promises.ts";
import type { Call } from "./call.ts";
import { guardErrorCode } from "./error_brand.ts";
import { type Outcome, unwrap } from "./outcome.ts";
import { wasThrottled } from "./throttled.ts";
import { runUntilAborted } from "./wrapper.ts";

/** What a breaker or a pacer holds against the backend. */
export interface Criteria {
  /** Default: every error is a failure. */
  isFailure?(error: unknown): unknown;
  /** Default: no value is. */
  readonly isBadResult?: ((value: unknown) => unknown) | undefined;
  /** Whether to judge an attempt that a pacer further in found throttled. Default: it counts as nothing. */
  readonly judgesThrottled?: boolean;
}

/** What a call's outcome says about the backend. */
export type Verdict = "success" | "failure" | "unknown";

/**
 * Decides whether an outcome counts against the backend. It throws, or gives a promise, if the user's predicate does.
 * That promise rejects if the call aborts, so that a predicate which hangs keeps no slot and no probe's place.
 */
export function judge(criteria: Criteria, call: Call, outcome: Outcome): Verdict | Promise<Verdict> {
  const { isFailure, isBadResult } = criteria;
  if (call.aborted || (wasThrottled(call, outcome) && !criteria.judgesThrottled)) return "unknown";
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
  criteria: Criteria,
  call: Call,
  outcome: Outcome,
  record: (verdict: Verdict) => void,
): unknown {
  let verdict;
  try {
    verdict = judge(criteria, call, outcome);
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
