/** The adaptive limiter's table and plot. */

import type { Plot } from "../plot.ts";
import type { Findings, Study } from "../study.ts";
import { type Result, run } from "./run.ts";
import { fallAndReturn, families, type Scenario } from "./scenarios.ts";
import { EVEN } from "./service_times.ts";
import { missedTargets, percent, relativeP95 } from "./targets.ts";

/** A scenario with time for more calls than this gets only a share of the seeds, so that the study takes minutes. */
const MANY_CALLS = 25_000;
const SHARE_OF_SEEDS = 0.3;

const HEADS = [
  "Scenario",
  "Runs",
  "On target: queueing",
  "On target: sharing",
  "Capacity used: median",
  "Worst",
  "p95 ÷ unloaded mean: median",
  "Worst",
];

interface Run {
  scenario: Scenario;
  result: Result;
  misses: string[];
}

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

function onTarget(runs: Run[], model: Scenario["model"]): string {
  const ofModel = runs.filter(({ scenario }) => scenario.model === model);
  return percent(ofModel.filter(({ misses }) => misses.length === 0).length / ofModel.length);
}

function summarize(name: string, runs: Run[]): string[] {
  const throughputs = runs.map(({ result }) => result.throughput);
  const p95s = runs.map(({ scenario, result }) => relativeP95(scenario, result));
  return [
    name,
    String(runs.length),
    onTarget(runs, "queueing"),
    onTarget(runs, "sharing"),
    percent(median(throughputs)),
    percent(Math.min(...throughputs)),
    median(p95s).toFixed(1),
    Math.max(...p95s).toFixed(1),
  ];
}

/** Runs every scenario on `seeds` seeds in a row. */
export async function measureFrom(firstSeed: number, seeds: number): Promise<Findings> {
  const findings: Findings = { table: [HEADS], misses: [] };
  for (const { name, scenarios } of families()) {
    const runs: Run[] = [];
    for (const scenario of scenarios) {
      const count = scenario.workers * scenario.rounds > MANY_CALLS ? Math.ceil(SHARE_OF_SEEDS * seeds) : seeds;
      for (let seed = firstSeed; seed < firstSeed + count; seed++) {
        const result = await run(scenario, seed);
        const misses = missedTargets(scenario, result);
        runs.push({ scenario, result, misses });
        if (misses.length > 0) findings.misses.push(`${scenario.name}, seed ${seed}: ${misses.join("; ")}`);
      }
    }
    findings.table.push(summarize(name, runs));
  }
  return findings;
}

async function plot(): Promise<Plot> {
  const scenario = fallAndReturn({ model: "queueing", workers: 60, mean: 200, spread: EVEN });
  const seconds = scenario.rounds * scenario.mean / 1000;
  const limits: [number, number][] = [];
  await run(scenario, 1, (time, limit) => limits.push([time / 1000, limit]));
  const capacities = [{ at: 0, workers: scenario.workers }, ...scenario.changes!];
  return {
    title: "The limit follows a capacity that falls to a third and returns",
    unit: "calls at once",
    series: [
      {
        label: "Backend's capacity",
        points: steps(capacities.map(({ at, workers }) => [at * seconds, workers]), seconds),
      },
      { label: "Limit (the dips are probes)", points: steps(limits, seconds) },
    ],
  };
}

/** The corners of a line that holds each value until the next, and the last until `end`. */
function steps(values: [number, number][], end: number): [number, number][] {
  const changes = values.filter(([, value], index) => value !== values[index - 1]?.[1]);
  return changes.flatMap(([time, value], index): [number, number][] => [
    [time, value],
    [changes[index + 1]?.[0] ?? end, value],
  ]);
}

export const limiterStudy: Study = { measure: (seeds) => measureFrom(1, seeds), plot };
