/** Starts are counted over two spans, in ms: one sees a burst after light traffic, the other a minute's quota. */
export const SHORT_SPAN = 500;
export const LONG_SPAN = 60_000;

/** Counts the starts of the last one to two spans, in two buckets. */
class RecentStarts {
  readonly #span: number;
  #older = { since: -Infinity, count: 0 };
  #newer = { since: -Infinity, count: 0 };

  constructor(span: number) {
    this.#span = span;
  }

  /** When the first of the counted starts was. */
  get since(): number {
    return this.#older.since;
  }

  get count(): number {
    return this.#older.count + this.#newer.count;
  }

  add(time: number): void {
    const age = time - this.#newer.since;
    if (age >= this.#span) {
      this.#older = age < 2 * this.#span ? this.#newer : { since: time, count: 0 };
      this.#newer = { since: time, count: 0 };
    }
    this.#newer.count++;
  }
}

/**
 * The attempts between two pauses. An attempt counts as accepted until it is refused, since refusals come back sooner
 * than answers, and some answers never come.
 */
export class Cycle {
  starts = 0;
  refusals = 0;
  /** The starts a second that were allowed at the latest start. */
  lastRate = Infinity;
  /** When the earliest of the refused attempts started. */
  closedAt = Infinity;
  /** Whether it ended just after a refusal that was let pass, so that a call has used a retry and had no pause. */
  hasWastedRetry = false;
  readonly #recent = [new RecentStarts(SHORT_SPAN), new RecentStarts(LONG_SPAN)];

  get accepted(): number {
    return this.starts - this.refusals;
  }

  addStart(time: number): void {
    this.starts++;
    for (const recent of this.#recent) recent.add(time);
  }

  addRefusal(startedAt: number): void {
    this.refusals++;
    this.closedAt = Math.min(this.closedAt, startedAt);
  }

  /**
   * The calls a second that the backend has lately accepted, if it takes no more until `time`. It is never 0. The
   * higher of the two spans' rates counts, because a rate that is too high is soon refused, and one too low is not.
   */
  acceptedRate(time: number): number {
    const rates = this.#recent.map(({ count, since }) =>
      Math.max(1, count - this.refusals) / Math.max(1, time - since)
    );
    return 1000 * Math.max(...rates);
  }
}
