import type { Call } from "../../core/call.ts";
import type { Run } from "../../core/layer.ts";
import { fulfilled, rejected } from "../../core/outcome.ts";
import { type Criteria, settleWithVerdict, type Verdict } from "../../core/verdict.ts";
import { follow } from "../../internal/host.ts";
import type { CircuitPermit } from "./circuit.ts";

/** Runs a call that a circuit has admitted, and tells the circuit how it ended. */
export function runWithPermit(criteria: Criteria, permit: CircuitPermit, call: Call, next: Run): Promise<unknown> {
  const record = (verdict: Verdict) => permit.circuit.leave(permit, verdict);
  return follow(
    next(call),
    (value) => settleWithVerdict(criteria, call, fulfilled(value), record),
    (error) => settleWithVerdict(criteria, call, rejected(error), record),
  );
}
