import type { Run } from "../../core/layer.ts";
import type { Scope } from "../../core/cancel_signal.ts";
import { pause } from "../../core/sleep.ts";

/**
 * Decides what follows a rejection (`failed`) or a bad result: the wait before retry number `retry`, counted from 1,
 * or `undefined` to settle with `outcome`. What it throws rejects the call. It is not asked about an aborted call.
 */
export type RetryPlan = (
  retry: number,
  failed: boolean,
  outcome: unknown,
  args: unknown[],
  scope: Scope | undefined,
) => number | undefined | Promise<number | undefined>;

/** Runs `next` until it gives a value that is not bad, `plan` gives up, or the call is aborted. */
export function retrying(next: Run, plan: RetryPlan, isBad?: (value: unknown) => boolean): Run {
  async function loop(self: unknown, args: unknown[], scope: Scope | undefined, failed: boolean, outcome: unknown) {
    for (let retry = 1; !scope?.aborted && (failed || isBad?.(outcome)); retry++) {
      const delay = await plan(retry, failed, outcome, args, scope);
      if (delay === undefined) break;
      await pause(delay, scope);
      try {
        outcome = await next(self, args, scope);
        failed = false;
      } catch (error) {
        outcome = error;
        failed = true;
      }
    }
    if (failed) throw outcome;
    return outcome;
  }

  // The first attempt stays out of the loop, so a call that succeeds pays for one `then`.
  return (self, args, scope) =>
    next(self, args, scope).then(
      isBad && ((value) => loop(self, args, scope, false, value)),
      (error) => loop(self, args, scope, true, error),
    );
}
