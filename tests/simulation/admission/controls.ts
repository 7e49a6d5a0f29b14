import * as aid from "../../../mod.ts";

/** Uses the control that `command` names on `guarded`, if it has a guard to act on, and tells the referee. */
export function applyControl(command, guarded, { breaker, pace, limit, quotas }, referee) {
  const { type } = command;
  const { ledger } = referee;
  const ofKind = (wanted) => ledger.gates.filter(({ kind }) => kind === wanted);

  if ((type === "pause" || type === "resume") && ledger.gates.length > 0) {
    ledger.isPaused = type === "pause";
    aid[type](guarded);
  } else if (type === "setConcurrency" && limit) {
    ofKind("limit")[0].concurrency = command.concurrency;
    aid.setConcurrency(guarded, command.concurrency);
  } else if (type === "setRateLimit" && quotas.length > 0) {
    const quota = { limit: command.limit, interval: command.interval };
    for (const gate of ofKind("quota")) ledger.setQuota(gate, quota);
    aid.setRateLimit(guarded, quotas.map(() => quota));
  } else if (type === "resetLimiter" && (pace || limit || quotas.length > 0)) {
    for (const call of referee.waiting) call.aborted = true;
    ledger.resetLimiter();
    aid.resetLimiter(guarded);
  } else if (type === "isolateBreaker" && breaker) {
    ledger.setCircuit(command, "isolated");
    referee.onOpened(command);
    aid.isolateBreaker(guarded, command[breaker.keyedBy]);
  } else if (type === "resetBreaker" && breaker && (!command.ifIsolated || ledger.isIsolated(command))) {
    ledger.setCircuit(command, "closed");
    aid.resetBreaker(guarded, command[breaker.keyedBy]);
  }
}
