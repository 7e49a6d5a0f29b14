import { Activity } from "../core/activity.ts";
import type { Call } from "../core/call.ts";
import type { GuardLayer, Run } from "../core/layer.ts";
import { onOutcome, type Outcome, rejected, resultOf, unwrap } from "../core/outcome.ts";
import { hedgerLayer, type HedgerOptions } from "../guards/hedger.ts";
import { withAnswer } from "../internal/promises.ts";
import type { FetchOptions } from "./options.ts";
import { fetchCallOf } from "./request/fetch_call.ts";
import { bufferingUpload } from "./send.ts";
import { isServerError, retryTest } from "./verdicts.ts";

/** The ways for an attempt to lose, by how much each tells the caller. */
const LOSSES = { refused: 0, duplicate: 1, failed: 2, badResponse: 3 };

/** How an attempt has lost, or `undefined` if it has won. */
type Loss = number | undefined;

/**
 * The hedger of `createFetch`. To the plain hedger a bad response must look like a failure, so that it waits for the
 * attempts that still run. If none wins, the answer is the latest of the losers that tell the caller most.
 */
export function fetchHedger(options: HedgerOptions, stack: FetchOptions): GuardLayer {
  const hedger = hedgerLayer(options);
  const activity = new Activity();
  const isWorthRetrying = retryTest(stack);

  function lossOf(outcome: Outcome, call: Call): Loss | Promise<Loss> {
    if (outcome.status !== "fulfilled") return LOSSES[outcome.status];
    const response = outcome.value as Response;
    // A server answers 409 to a key that it is still working on, which says nothing about that work.
    if (response.status === 409 && fetchCallOf(call).hasIdempotencyKey) return LOSSES.duplicate;
    const isBad = isServerError(response) || isWorthRetrying(response);
    return withAnswer(isBad, (isBad) => isBad ? LOSSES.badResponse : undefined);
  }

  function race(next: Run, call: Call): Promise<unknown> {
    const { exchange } = fetchCallOf(call);
    let best: { outcome: Outcome; loss: number } | undefined;

    function onAttemptEnd(outcome: Outcome, loss: Loss): unknown {
      if (loss === undefined) return unwrap(outcome);
      if (best && best.loss > loss) {
        exchange.discard(outcome);
      } else {
        exchange.discard(best?.outcome);
        best = { outcome, loss };
      }
      throw resultOf(outcome);
    }

    const run = hedger.wrap((attempt) =>
      onOutcome(next(attempt), (outcome) => withAnswer(lossOf(outcome, call), (loss) => onAttemptEnd(outcome, loss)))
    );
    return run(call).catch((error) => unwrap(best?.outcome ?? rejected(error)));
  }

  return {
    ...hedger,
    activity,
    wrap: (next) => bufferingUpload(activity, (call) => fetchCallOf(call).isRepeatable ? race(next, call) : next(call)),
  };
}
