import type { Activity } from "../../core/activity.ts";
import type { Call } from "../../core/call.ts";
import type { Run } from "../../core/layer.ts";
import { fulfilled, type Outcome, rejected, resultOf, unwrap } from "../../core/outcome.ts";
import { wait } from "../../core/sleep.ts";
import { isThenable } from "../../internal/promises.ts";

/**
 * Decides what follows a rejection or a bad result: the wait before retry number `retry`, counted from 1, or
 * `undefined` to settle with `outcome`. What it throws rejects the call. It is not asked about an aborted call.
 */
export type RetryPlan = (
  retry: number,
  outcome: Outcome,
  call: Call,
) => number | undefined | Promise<number | undefined>;

/**
 * Runs `next` until it gives a value that is not bad, `plan` gives up, or the call is aborted. `activity` is busy with
 * a call between its attempts.
 */
export function retrying(
  next: Run,
  plan: RetryPlan,
  isBadResult?: (value: unknown, call: Call) => unknown,
  activity?: Activity,
): Run {
  function counted<Value>(step: Value | PromiseLike<Value>): Value | PromiseLike<Value> {
    return activity ? activity.during(Promise.resolve(step)) : step;
  }

  async function loop(call: Call, outcome: Outcome): Promise<unknown> {
    for (let retry = 1; !call.aborted; retry++) {
      if (outcome.status === "fulfilled") {
        let isBad = isBadResult?.(outcome.value, call);
        if (isThenable(isBad)) isBad = await counted(isBad);
        if (!isBad || call.aborted) break;
      }
      if (outcome.status !== "refused") call.lastFailure = { cause: resultOf(outcome) };
      const delay = await counted(plan(retry, outcome, call));
      if (delay === undefined) break;
      await counted(wait(delay, call.signal));
      try {
        outcome = fulfilled(await next(call));
      } catch (error) {
        outcome = rejected(error);
      }
    }
    return unwrap(outcome);
  }

  // The first attempt stays out of the loop, so a call that succeeds pays for one `then`.
  return (call) =>
    next(call).then(
      isBadResult && ((value) => loop(call, fulfilled(value))),
      (error) => loop(call, rejected(error)),
    );
}
