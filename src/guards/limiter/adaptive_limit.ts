/**
 * How an attempt ended. "abandoned" is one that its caller, a deadline or a hedger gave up, so the backend would have
 * taken at least that long. "refused" is one that an inner guard turned away, or that the backend throttled.
 */
export type Ending = "succeeded" | "failed" | "timedOut" | "abandoned" | "refused";

/** What the limit remembers of an attempt while it runs. */
export interface MeasuredAttempt {
  readonly startedAt: number;
}

/** Finds how many calls one backend can take at once. It has no timer or clock: each method is told the time. */
export class AdaptiveLimit {
  /** How many attempts may run now: a whole number from the floor to the ceiling. */
  limit: number;

  /** `ceiling` may be `Infinity`. Where it is below `floor`, it wins. */
  constructor(_floor: number, ceiling: number) {
    this.limit = ceiling;
  }

  setCeiling(ceiling: number): void {
    this.limit = ceiling;
  }

  /** `running` counts this attempt too. It does not change `limit`. */
  start(time: number, _running: number): MeasuredAttempt {
    return { startedAt: time };
  }

  /** Call it once for each attempt. */
  end(_attempt: MeasuredAttempt, _time: number, _ending: Ending): void {}
}
