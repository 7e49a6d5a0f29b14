import type { Layer, Run } from "../core/layer.ts";
import { hedgerLayer, type HedgerOptions } from "../guards/hedger.ts";
import { callOf } from "./fetch_call.ts";
import { type Attempt, replay } from "./exchange.ts";
import type { FetchRetryOptions } from "./options.ts";
import { isServerError, retryTest, wasTurnedAway } from "./verdicts.ts";

// The ways to lose, from the one that tells the caller least to the one that tells most.
const TURNED_AWAY = 0;
const DUPLICATE = 1;
const ERROR = 2;
const BAD_RESPONSE = 3;

/**
 * The hedger of `createFetch`. To the plain hedger inside it a bad response is a failure, so that it waits for the
 * attempts that still run. If none wins, the answer is the latest of the losers that tell the caller most.
 */
export function hedgeLayer(options: HedgerOptions, retry: FetchRetryOptions): Layer {
  const hedger = hedgerLayer(options);
  const isWorthRetrying = retryTest(retry);
  return {
    guard: "hedger",
    wrap: (next) => (self, args, scope) => {
      const { exchange, repeatable, hasIdempotencyKey } = callOf(args);
      if (!repeatable) return next(self, args, scope);
      let best: Attempt & { rank: number } | undefined;

      function lose(rank: number, failed: boolean, outcome: unknown): never {
        if (best && best.rank > rank) exchange.discard(outcome);
        else {
          exchange.discard(best?.outcome);
          best = { rank, failed, outcome };
        }
        throw outcome;
      }

      const attempt: Run = (self, args, token) =>
        (next(self, args, token) as Promise<Response>).then((response) => {
          // A server answers 409 to a key that it is still working on, which says nothing about that work.
          if (hasIdempotencyKey && response.status === 409) lose(DUPLICATE, false, response);
          if (isServerError(response) || isWorthRetrying(response)) lose(BAD_RESPONSE, false, response);
          return response;
        }, (error) => lose(wasTurnedAway(error) ? TURNED_AWAY : ERROR, true, error));

      return hedger.wrap(attempt)(self, args, scope).catch((error) => replay(best ?? { failed: true, outcome: error }));
    },
  };
}
