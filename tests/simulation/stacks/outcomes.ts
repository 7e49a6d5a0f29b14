/** Judges what one caller got. */

import { BreakerOpenError, isTimeout, QueueFullError } from "../../../mod.ts";
import { WorkError } from "./backend.ts";

function isFor({ request }, call) {
  return request.key === call.request.key && request.endpoint === call.request.endpoint;
}

function mayRejectWith(error, call, { has }) {
  const queues = ["limit", "rateLimit", "pace", "breaker"].some(has);
  if (call.signal?.aborted && error === call.signal.reason) return true;
  // A batch carries what is no Error inside one.
  if (error instanceof AggregateError) return mayRejectWith(error.errors[0], call, { has });
  if (error instanceof WorkError) return isFor(error.work, call);
  if (error instanceof BreakerOpenError) return has("breaker");
  if (error instanceof QueueFullError) return queues;
  if (error?.code === "LIMITER_RESET") return queues;
  if (isTimeout(error)) return error.queued ? queues : has("timeout") || has("deadline");
  return error === undefined;
}

/** `resets` are those of the cache or the deduper, and `ownSignals` those that the callers made. */
export function judgeOutcome(world, call, stack, resets, ownSignals) {
  const { request, signal, failed, outcome, aborted } = call;
  const check = (holds, fault) => world.check(holds, `call ${request.id} ${fault}`);

  check(failed !== undefined, "never settled");
  if (aborted?.atRest) check(failed && outcome === signal.reason, "did not reject with its signal's reason");
  if (failed) check(mayRejectWith(outcome, call, stack), `rejected with an error not its own: ${String(outcome)}`);
  if (failed !== false) return;

  check(isFor(outcome, call), "got the value of another key");
  check(!(outcome.ended > aborted?.moment), "got a value that came after its abort");
  check(!outcome.signal?.aborted || ownSignals.includes(outcome.signal), "got the value of work that was aborted");
  const outdated = resets.some(({ moment, endpoint, covers }) =>
    endpoint === request.endpoint && outcome.began < moment && moment < call.began && covers(outcome)
  );
  check(!outdated, "got a value from before a reset");
}
