import { codeOf, type TimeoutError } from "./errors.ts";

/** Errors of no known code with which a limiter turned a call away: a bad key, priority or cost. */
const refusals = /* @__PURE__ */ new WeakSet<object>();

/** Rejects a call that a limiter never started, so that a breaker around it does not blame the backend. */
export function refuse(error: unknown): Promise<never> {
  if (Object(error) === error) refusals.add(error as object);
  return Promise.reject(error);
}

/** Whether `error` says that a guard never started the work. */
export function isRefusal(error: unknown): boolean {
  const code = codeOf(error);
  return code === "QUEUE_FULL" || code === "STORE_UNAVAILABLE" ||
    (code === "TIMED_OUT" && (error as TimeoutError).queued) ||
    refusals.has(error as object);
}
