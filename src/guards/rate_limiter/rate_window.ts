import { now, startTimer } from "../../internal/clock.ts";
import type { Emit } from "../../core/events.ts";
import type { History } from "../../internal/expiring_map.ts";
import { List } from "../../internal/list.ts";
import { createTally, type Mark } from "../../internal/rolling_counter.ts";
import { createWaitQueue, type Start, type WaitQueue } from "../../core/wait_queue.ts";
import type { RateLimiterOptions } from "./rate_limiter.ts";

/** The state of a rate limiter for one key: the starts of the last interval, and the calls that wait for room. */
export interface RateWindow extends History {
  readonly queue: WaitQueue;
  run: Start;
}

export function createRateWindow(options: RateLimiterOptions, emit: Emit, key: unknown): RateWindow {
  const { limit, interval } = options;
  const starts = new List<Mark>();
  const tally = createTally(interval, starts);
  /** Waiters that were admitted and have yet to start. Their cost is recorded when they do, which may be later. */
  let admitted = 0;
  /** Time that the timer saw pass and the clock did not. */
  let missed = 0;
  let cancel: (() => void) | undefined;

  const read = () => now() + missed;

  const start: Start = (next, self, args, scope, cost) => {
    if (!scope?.aborted) tally(read(), cost);
    return next(self, args, scope);
  };

  /** Admits the waiters that fit. If the first does not, waits for the oldest start to leave the window. */
  const admit = () => {
    if (admitted) return;
    cancel?.();
    for (let used = tally(read(), 0); queue.first && (used += queue.first.rank) <= limit; admitted++) {
      queue.release(queue.first);
    }
    if (admitted || !queue.first) return;
    const due = starts.first!.until;
    cancel = startTimer(() => {
      const early = due - read();
      // A timer may fire a ms or two before `Date.now` says that it is due. Any more, and the clock was set back.
      if (early > 2) missed += early;
      admit();
    }, due - read());
  };

  const queue = createWaitQueue(options, emit, key, (next, self, args, scope, rank) => {
    const outcome = start(next, self, args, scope, rank);
    admitted--;
    admit();
    return outcome;
  }, admit);

  return {
    queue,
    keptUntil: () => admitted || queue.first ? Infinity : (starts.last?.until ?? 0) - missed,
    run(next, self, args, scope, cost) {
      const busy = admitted || queue.first;
      if (!busy && tally(read(), 0) + cost <= limit) return start(next, self, args, scope, cost);
      const outcome = queue.wait(next, self, args, scope, cost);
      if (!busy) admit();
      return outcome;
    },
  };
}
