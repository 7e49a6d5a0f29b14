/**
 * The pauses, in ms, after refusals in a row that name no wait. The first outlasts a window of a second. The four
 * together outlast a minute, so that a call with four retries gets through. The second is not a whole number of
 * seconds, so that a client does not keep meeting the full end of a window that others share.
 */
const PAUSES = [1000, 3500, 20_000, 36_000];

/** The pause once those are used up, in ms. */
const LAST_PAUSE = 60_000;

/** A call that has wasted a retry has one pause fewer to outlast a minute, so it gets only this many short ones. */
const SHORT_PAUSES = 2;

/** If the wait that was named proves too short, as when other clients take the room, this share of a pause applies. */
export const DISTRUST = 1 / 3;

/**
 * How many ms to pause after a refusal. `wait` is what the backend asked for, and 0 says as little as none.
 * `failedPauses` is how many pauses in a row were followed by nothing but refusals.
 */
export function pauseAfter(wait: number, failedPauses: number, hasWastedRetry: boolean): number {
  if (wait > 0 && failedPauses === 0) return wait;
  const isLast = failedPauses >= (hasWastedRetry ? SHORT_PAUSES : PAUSES.length);
  const pause = isLast ? LAST_PAUSE : PAUSES[failedPauses];
  return wait > 0 ? Math.max(wait, pause * DISTRUST) : pause;
}
