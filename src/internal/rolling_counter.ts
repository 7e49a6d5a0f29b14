import { type Linked, List } from "./list.ts";

/** What was added in one millisecond. */
export interface Mark extends Linked<Mark> {
  /** The time at which it stops counting. */
  readonly until: number;
  weight: number;
}

/** An exact sum over a sliding span of time. */
export interface Tally {
  /** Adds `weight` at `time`, which never goes backwards, and returns the sum of the span that ends then. */
  (time: number, weight: number): number;
}

/** `marks` lets its owner see when the sum will next fall, and when it will reach 0. */
export function createTally(span: number, marks: List<Mark> = new List()): Tally {
  let sum = 0;
  return (time, weight) => {
    for (let mark; (mark = marks.first) && mark.until <= time;) {
      marks.remove(mark);
      // Fractions leave rounding errors, which must not outlive them.
      sum = marks.size && sum - mark.weight;
    }
    const until = time + span;
    if (marks.last && marks.last.until >= until) marks.last.weight += weight;
    else if (weight) marks.add({ before: undefined, after: undefined, until, weight });
    return sum += weight;
  };
}
