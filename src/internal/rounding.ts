/**
 * The most that a sum of fractions may come to and still count as within `limit`: three times 0.1 is a little more than
 * 0.3. The margin is far above the error of such a sum, and never enough for a whole unit.
 */
export function withRoundingMargin(limit: number): number {
  return limit + Math.min(limit * 1e-9, 1e-3);
}
