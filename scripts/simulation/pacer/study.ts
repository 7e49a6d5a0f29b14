/** Measures the pacer against its targets, and plots it. */

import { inspect } from "@aid/async";
import type { Plot } from "../plot.ts";
import type { Findings, Study } from "../study.ts";
import { rateAt } from "./quota.ts";
import { type Result, run } from "./run.ts";
import { FAMILIES, type Family, type Scenario, scenariosOf } from "./scenarios.ts";

/** The targets: the share of a job's calls that is refused, and its time as a multiple of the least possible. */
const MOST_REFUSED = 0.05;
const MOST_SLOWDOWN = 1.3;

/** A client that gets less than this share of the mean is starved. */
const LEAST_FAIRNESS = 0.1;

/** A job of more calls than this takes seconds to simulate, so it runs on the first seed only. */
const HUGE_JOB = 40_000;

function percent(share: number): string {
  return `${(100 * share).toFixed(1)}%`;
}

/** The targets that a run missed, in words. */
export function missesOf({ lost, refusedShare, slowdown, fairness }: Result): string[] {
  const misses = [];
  if (lost > 0) misses.push(`${lost} lost`);
  if (refusedShare > MOST_REFUSED) misses.push(`${percent(refusedShare)} refused`);
  if (slowdown > MOST_SLOWDOWN) misses.push(`${slowdown.toFixed(2)} times the least time`);
  if (fairness < LEAST_FAIRNESS) misses.push(`a client got ${percent(fairness)} of the mean`);
  return misses;
}

function describe({ quota, hint, calls, workers, latency }: Scenario): string {
  return `${quota.kind} of ${quota.span} ms, ${quota.rate}/s, hint ${hint}, ${calls} calls, ${workers} workers, ` +
    `latency ${latency} ms`;
}

function rowOf(name: string, results: Result[]): string[] {
  const sorted = (field: keyof Result) => results.map((result) => result[field]).sort((a, b) => a - b);
  const middle = Math.floor(results.length / 2);
  const [refused, slowdown, fairness] = [sorted("refusedShare"), sorted("slowdown"), sorted("fairness")];
  return [
    name,
    `${results.length}`,
    `${results.filter((result) => missesOf(result).length === 0).length}`,
    `${sorted("lost").reduce((total, lost) => total + lost)}`,
    `${percent(refused[middle])} / ${percent(refused.at(-1)!)}`,
    `${slowdown[middle].toFixed(2)} / ${slowdown.at(-1)!.toFixed(2)}`,
    fairness[0] === 1 ? "" : `${fairness[middle].toFixed(2)} / ${fairness[0].toFixed(2)}`,
  ];
}

/** Runs `families` on `seeds` seeds, from `firstSeed` on. */
export async function measureFamilies(families: Family[], seeds: number, firstSeed: number): Promise<Findings> {
  const table = [[
    "Scenarios",
    "Runs",
    "On target",
    "Calls lost",
    "Refused (median / worst)",
    "Time ÷ least (median / worst)",
    "Slowest client ÷ mean (median / worst)",
  ]];
  const misses = [];
  for (const family of families) {
    const results = [];
    for (let seed = firstSeed; seed < firstSeed + seeds; seed++) {
      for (const [index, scenario] of scenariosOf(family, seed).entries()) {
        if (scenario.calls > HUGE_JOB && seed > firstSeed) continue;
        const result = await run(scenario, seed * 1000 + index);
        results.push(result);
        const missed = missesOf(result).join(", ");
        if (missed) misses.push(`${family.name}, seed ${seed} (${describe(scenario)}): ${missed}`);
      }
    }
    table.push(rowOf(family.name, results));
  }
  return { table, misses };
}

const PLOTTED: Scenario = {
  quota: { kind: "sliding", rate: 60, span: 1000, dip: { from: 60_000, to: 120_000 } },
  hint: "seconds",
  calls: 9000,
  clients: 1,
  workers: 64,
  latency: 200,
  maxRetries: 4,
  hasBackoff: true,
  hasLateTimers: true,
};

async function plot(): Promise<Plot> {
  const allowed: [number, number][] = [];
  const learned: [number, number][] = [];
  await run(PLOTTED, 1, (send) => {
    setInterval(() => {
      const time = Date.now();
      const pacer = inspect(send).find((snapshot) => snapshot.guard === "pacer")!;
      allowed.push([time / 1000, rateAt(PLOTTED.quota, time)]);
      if (pacer.rate < Infinity) learned.push([time / 1000, pacer.rate]);
    }, 500);
  });
  return {
    title: "A pacer follows a quota that it is not told",
    unit: "calls a second",
    series: [{ label: "The backend's quota", points: allowed }, { label: "The pacer's rate", points: learned }],
  };
}

export const pacerStudy: Study = { measure: (seeds) => measureFamilies(FAMILIES, seeds, 1), plot };
