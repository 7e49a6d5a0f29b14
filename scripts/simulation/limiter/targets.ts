/** What a run must reach. */

import type { Result } from "./run.ts";
import type { Scenario } from "./scenarios.ts";

const LEAST_THROUGHPUT = 0.9;

/** In unloaded means. */
const MOST_P95 = 3;

/** In unloaded p95s, for service times that leave less room than this under {@linkcode MOST_P95} even with no load. */
const MOST_WIDE_P95 = 1.5;

/** A client that gets less than this share of an even split is starved. */
const LEAST_SHARE = 0.25;

/** In low traffic, no more than this share of calls may wait for the limiter. */
const MOST_WAITED = 0.05;

/** A run's p95 in the unit of its target. */
export function relativeP95({ spread }: Scenario, { p95 }: Result): number {
  return spread.isWide ? p95 / spread.p95 : p95;
}

export function percent(share: number): string {
  return `${Math.floor(100 * share)}%`;
}

/** Describes each target that a run missed. */
export function missedTargets(scenario: Scenario, result: Result): string[] {
  const { throughput, leastShare, waited } = result;
  const { isWide } = scenario.spread;
  const p95 = relativeP95(scenario, result);
  const misses: string[] = [];
  if (throughput < LEAST_THROUGHPUT) misses.push(`${percent(throughput)} of capacity`);
  if (p95 > (isWide ? MOST_WIDE_P95 : MOST_P95)) {
    misses.push(`p95 of ${p95.toFixed(2)} unloaded ${isWide ? "p95s" : "means"}`);
  }
  if (leastShare < LEAST_SHARE) misses.push(`a client got ${percent(leastShare)} of an even split`);
  if (waited > MOST_WAITED) misses.push(`${percent(waited)} waited in low traffic`);
  return misses;
}
