/** Each start earns this much of a refusal: more than a flaky backend's 2%, and less than the 5% that is too many. */
export const EARNED_PER_START = 0.035;

/** This much is lost each ms. Below three calls a second nothing is left, since a pause costs little there. */
export const LOST_PER_MS = 0.0001;

/** It saves up for this many refusals, so that a chance cluster passes and a lower quota does not. */
export const MOST_SAVED = 5;

/** Refusals at most this many starts apart are no strays. The later one may well be the retry of the earlier. */
export const AFTERMATH = 3;

/**
 * Tells stray refusals, which have nothing to do with the rate, from those of a quota. Strays are rare and come singly.
 * Attempts are known by their number in the order of starting.
 */
export class Strays {
  #allowance = 0;
  #starts = 0;
  #lastStartAt = -Infinity;
  #lastRefused = -Infinity;
  /** How many attempts had started when the latest stray came back. */
  #startsAtStray = -Infinity;

  /** Returns the number of the attempt. */
  addStart(time: number): number {
    const allowance = this.#allowance + EARNED_PER_START - (time - this.#lastStartAt) * LOST_PER_MS;
    this.#allowance = Math.min(MOST_SAVED, Math.max(0, allowance));
    this.#lastStartAt = time;
    return ++this.#starts;
  }

  /** Notes the refusal of an attempt, and returns whether it is a stray. It is none unless it `mayBeStray`. */
  addRefusal(attempt: number, mayBeStray: boolean): boolean {
    const isStray = mayBeStray && this.#allowance >= 1 && Math.abs(attempt - this.#lastRefused) > AFTERMATH;
    this.#allowance = Math.max(0, this.#allowance - 1);
    this.#lastRefused = attempt;
    if (isStray) this.#startsAtStray = this.#starts;
    return isStray;
  }

  /** Whether the attempt started right after a stray. */
  followsStray(attempt: number): boolean {
    return attempt - this.#startsAtStray <= AFTERMATH;
  }
}
