/** The yardstick that the pacer's time is measured against. */

import type { Random } from "../virtual_time.ts";
import { jittered, STRAY_WAIT } from "./backend.ts";
import { createQuota } from "./quota.ts";
import type { Scenario } from "./scenarios.ts";

/** It looks at a full quota again after at most this many ms, so that it sees at once that a dip is over. */
const LONGEST_SLEEP = 100;

/**
 * The ms that the job takes a client who knows all about the quota: its size, its kind, when its windows end and when
 * it changes. That client has the same workers and latency, and starts each call at the first instant at which a worker
 * is free and the quota has room. It is refused only by strays, and then waits if it is told to.
 */
export function leastTime(scenario: Scenario, phase: number, startsAt: number, random: Random): number {
  const { calls, workers, clients, latency, hint, strayShare = 0 } = scenario;
  const quota = createQuota(scenario.quota, phase);
  /** When each busy worker is free again, soonest first. */
  const freeAt: number[] = [];
  let time = startsAt;
  let endsAt = startsAt;
  for (let call = 0; call < calls; call++) {
    if (freeAt.length === workers * clients) time = Math.max(time, freeAt.shift()!);
    if (hint !== "none" && random() < strayShare) time += STRAY_WAIT;
    while (quota.waitAt(time) > 0) time += Math.min(quota.waitAt(time), LONGEST_SLEEP);
    quota.take(time);
    const answeredAt = time + jittered(latency, random);
    if (workers < Infinity) freeAt.splice(freeAt.findLastIndex((other) => other <= answeredAt) + 1, 0, answeredAt);
    endsAt = Math.max(endsAt, answeredAt);
  }
  return endsAt - startsAt;
}
