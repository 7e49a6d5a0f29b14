/** How long calls take on an idle backend, as multiples of their mean. */

import type { Random } from "../virtual_time.ts";

export interface Spread {
  readonly name: string;
  readonly p95: number;
  /** Its p95 is near or above 3 times its mean, so latency is judged against the p95 instead. */
  readonly isWide: boolean;
  draw(random: Random): number;
}

/** The 95th percentile of the standard normal distribution. */
const NORMAL_P95 = 1.645;

function logNormal(name: string, sigma: number, isWide = false): Spread {
  const at = (deviations: number) => Math.exp(sigma * deviations - sigma ** 2 / 2);
  return {
    name,
    isWide,
    p95: at(NORMAL_P95),
    draw: (random) => at(Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random())),
  };
}

export const EVEN: Spread = logNormal("even", 0.05);
/** Its p95 is twice its mean. */
export const VARIED: Spread = logNormal("varied", 0.5);
/** Its p95 is 3.1 times its mean. */
export const LONG_TAILED: Spread = logNormal("long-tailed", 1, true);

/** Calls of two kinds. `slowShare` of them, above 0.05, take `ratio` times as long as the others. */
export function mixed(slowShare: number, ratio: number): Spread {
  const fast = 1 / (1 - slowShare + slowShare * ratio);
  return {
    name: `${slowShare * 100}% ${ratio} times slower`,
    p95: fast * ratio,
    isWide: true,
    draw: (random) => (random() < slowShare ? fast * ratio : fast) * EVEN.draw(random),
  };
}
