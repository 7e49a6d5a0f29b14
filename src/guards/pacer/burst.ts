/** A rate overshoots a quota by less than this factor before it is refused, unless it began above the quota. */
export const MOST_OVERSHOOT = 1.4;

/**
 * What an unpaced burst suggests of a quota: the calls that were accepted, in each wait that the refusals named. Alone
 * it is only a guess, since the wait may be the rest of a longer window, or the burst may have emptied a bucket.
 */
export class Burst {
  /** In calls a second. A burst can meet the end of a window, and then gets twice the quota. */
  readonly #rates: readonly number[];

  /** `wait` is in ms. Only one of whole seconds, which was rounded up, is likely to be the length of a window. */
  constructor(accepted: number, wait: number) {
    const rate = 1000 * accepted / wait;
    this.#rates = wait > 0 && wait % 1000 === 0 ? [rate, rate / 2] : [];
  }

  /** The quota, if paced calls have borne the guess out: they kept up the rate `low`, and were refused at `high`. */
  quotaBetween(low: number, high: number): number | undefined {
    return this.#rates.find((rate) => rate > Math.max(low, high / MOST_OVERSHOOT) && rate <= high);
  }
}
