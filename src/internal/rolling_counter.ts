interface Bucket {
  /** The time of its first amount. */
  readonly openedAt: number;
  amount: number;
  next: Bucket | undefined;
}

/** A sum over a sliding window of time. The times at which amounts are added must never go backwards. */
export class RollingCounter {
  readonly #window: number;
  readonly #bucketWidth: number;
  #oldest: Bucket | undefined;
  #newest: Bucket | undefined;
  #sum = 0;

  /**
   * Amounts that come within `bucketWidth` ms of a bucket's first share that bucket, and leave the window with it. So
   * there are at most `window / bucketWidth` buckets. A width of 1 is exact, since the clock counts whole milliseconds.
   */
  constructor(window: number, bucketWidth: number = 1) {
    this.#window = window;
    // Where nothing ever leaves the window, one bucket is exact.
    this.#bucketWidth = window === Infinity ? Infinity : bucketWidth;
  }

  /** When the sum will next fall, or `undefined` if the window is empty. */
  get nextExpiry(): number | undefined {
    return this.#oldest && this.#oldest.openedAt + this.#window;
  }

  /** When the window will be empty, or `undefined` if it already is. */
  get lastExpiry(): number | undefined {
    return this.#newest && this.#newest.openedAt + this.#window;
  }

  /** When the newest bucket began, or `undefined` if the window is empty. */
  get newestBucketOpenedAt(): number | undefined {
    return this.#newest?.openedAt;
  }

  /** When the sum will have fallen by `amount` or to 0, or `undefined` if the window is empty. */
  expiryOf(amount: number): number | undefined {
    let bucket = this.#oldest;
    for (let left = amount; bucket?.next && left > bucket.amount; bucket = bucket.next) left -= bucket.amount;
    return bucket && bucket.openedAt + this.#window;
  }

  /** A counter for another `window`, which holds what this one holds at `time`. */
  withWindow(window: number, time: number): RollingCounter {
    const counter = new RollingCounter(window);
    this.sumAt(time);
    for (let bucket = this.#oldest; bucket; bucket = bucket.next) {
      // The one bucket of an endless window does not show when its amounts came, so they count as new.
      counter.add(this.#window === Infinity ? time : bucket.openedAt, bucket.amount);
    }
    return counter;
  }

  /** The sum of the window that ends at `time`. */
  sumAt(time: number): number {
    while (this.#oldest && this.#oldest.openedAt + this.#window <= time) this.#dropOldest(this.#oldest);
    return this.#sum;
  }

  /** Adds `amount` at `time`, and returns the new sum. */
  add(time: number, amount: number): number {
    this.#sum = this.sumAt(time) + amount;
    const newest = this.#newest;
    if (newest && time - newest.openedAt < this.#bucketWidth) {
      newest.amount += amount;
    } else {
      this.#newest = { openedAt: time, amount, next: undefined };
      if (newest) newest.next = this.#newest;
      else this.#oldest = this.#newest;
    }
    return this.#sum;
  }

  #dropOldest({ amount, next }: Bucket): void {
    this.#oldest = next;
    if (!next) this.#newest = undefined;
    // Fractional amounts leave a rounding error in the sum, which must not outlive them.
    this.#sum = next ? this.#sum - amount : 0;
  }
}
