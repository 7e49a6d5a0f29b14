/**
 * How the adaptive limit measures latency. It works with logarithms, so that a few slow calls cannot swamp a mean, and
 * so that a difference is a ratio: 0.1 is about 10% slower, and 0.7 twice as slow.
 */

/** A mean of log latencies, and how unsure it is. */
export interface Estimate {
  readonly mean: number;
  /** The square of its standard error. */
  readonly variance: number;
}

/** The clock counts whole ms, so it cannot tell latencies below this apart. */
const CLOCK_TICK = 1;

/** About how many calls a {@linkcode LatencyProfile} remembers: enough to be steady, and few enough to follow. */
export const PROFILE_MEMORY = 100;

/** A call counts as at most this many round trips in their mean. It may have spanned a stall, or a machine's sleep. */
export const LONGEST_OUTLIER = 20;

/** Even calls that all took the same time are taken to vary by 3%, so that no estimate is ever certain. */
export const LEAST_SPREAD = 0.03 ** 2;

/** The standard error of the difference between two estimates. */
export function errorBetween(a: Estimate, b: Estimate): number {
  return Math.sqrt(a.variance + b.variance);
}

/** The best estimate from two of the same thing: the surer one counts for more. */
export function combine(a: Estimate, b: Estimate): Estimate {
  const weight = a.variance / (a.variance + b.variance);
  return { mean: a.mean + weight * (b.mean - a.mean), variance: a.variance * (1 - weight) };
}

/** How long the latest successes took, and how much they varied. */
export class LatencyProfile {
  /** The mean latency in ms, or `Infinity` before the first success. */
  roundTrip = Infinity;
  /** The variance of log latency. It is taken between neighbours, so that a change of level does not pass for noise. */
  spread = 0;
  #count = 0;
  #previous = 0;

  add(latency: number): void {
    const ms = Math.max(latency, CLOCK_TICK);
    if (this.#count === 0) {
      this.roundTrip = ms;
    } else {
      this.roundTrip += (Math.min(ms, LONGEST_OUTLIER * this.roundTrip) - this.roundTrip) / (this.#count + 1);
      this.spread += (Math.log(ms / this.#previous) ** 2 / 2 - this.spread) / this.#count;
    }
    this.#count = Math.min(this.#count + 1, PROFILE_MEMORY);
    this.#previous = ms;
  }
}

/** The outcomes of some attempts. */
export class LatencySample {
  successes = 0;
  #failures = 0;
  #sum = 0;

  addSuccess(latency: number): void {
    this.successes++;
    this.#sum += Math.log(Math.max(latency, CLOCK_TICK));
  }

  addFailure(): void {
    this.#failures++;
  }

  forgetFailures(): void {
    this.#failures = 0;
  }

  /**
   * Only successes are timed, and a backend that needs two attempts for each counts as twice as slow. So fast failures
   * never look good, and a steady share of failures cancels out of every comparison. It needs at least one success.
   */
  estimate({ spread }: LatencyProfile): Estimate {
    const attemptsPerSuccess = 1 + this.#failures / this.successes;
    const failingShare = 1 - 1 / attemptsPerSuccess;
    return {
      mean: this.#sum / this.successes + Math.log(attemptsPerSuccess),
      variance: (LEAST_SPREAD + spread + failingShare) / this.successes,
    };
  }
}
