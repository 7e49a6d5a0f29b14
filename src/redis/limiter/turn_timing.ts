// With no subscriber, a slot is idle from its release until the next poll of the process whose turn it is. So those at
// the front of the line poll often, and those at the back seldom.

import { LONGEST_POLL_DELAY } from "../timing.ts";

/** The weight of a new sample in the mean. */
const SMOOTHING = 0.1;

/** The front of the line polls this many times while a slot is held, which leaves the slot idle for 5% of that time. */
const POLLS_PER_HOLD = 10;

/** The others sleep for this share of the time until their turn, since some calls end early. */
const SHARE_OF_WAIT = 0.75;

/** For how long the calls of one limiter hold a slot, as far as this process has seen. */
export class HoldTime {
  /** In ms. There is none until a call has ended. */
  mean: number | undefined;

  add(sample: number): void {
    this.mean = this.mean === undefined ? sample : this.mean + SMOOTHING * (sample - this.mean);
  }
}

/**
 * How many ms a process waits before its next poll. `rounds` is how often every slot must change hands before its turn,
 * and `stalledFor` is the time since the line last moved, which shows when the calls of others take longer.
 */
export function delayUntilTurn(holdTime: number, rounds: number, stalledFor: number): number {
  const atFront = Math.max(holdTime, stalledFor) / POLLS_PER_HOLD;
  const mostOfTheWay = rounds * holdTime * SHARE_OF_WAIT;
  return Math.min(Math.max(1, atFront, mostOfTheWay), LONGEST_POLL_DELAY);
}
