/** Shows that the heap of `mapSettled` stays flat up to ten million items: `job_scale.ts [kind] [count]`, on Node. */

import { execFileSync } from "node:child_process";
import process from "node:process";
import { setImmediate } from "node:timers/promises";
import { type Numbers, ours } from "./case.ts";
import { heapBytes } from "./heap_bytes.ts";
import { asyncNumbers, numbers } from "./job_cases.ts";

const { mapSettled } = await ours();

const CONCURRENCY = 256;
const SHORT_JOB = 10_000;

/** It never aborts and outlives every job, so whatever a job leaves on it is weighed. */
const { signal: lasting } = new AbortController();
const OPTIONS = { concurrency: CONCURRENCY, signal: lasting, stopSignal: lasting };

/** Like `fetch`, it leaves a listener on its signal. */
function work(n: number, { signal }: { signal: AbortSignal }): Promise<number> {
  signal.addEventListener("abort", () => {});
  return Promise.resolve(n);
}

/** Weighs the heap after `count` results of an endless source, while the job is still running. */
async function longJob(count: number, source: Numbers, { ordered = false, isSlow = false } = {}): Promise<number> {
  let results = 0;
  for await (const _ of mapSettled(source, work, { ...OPTIONS, ordered })) {
    if (++results === count) return await heapBytes();
    if (isSlow && results % 10 === 0) await setImmediate();
  }
  throw new Error("The job ended early");
}

/** Weighs the heap after `count` results of short jobs, each of which was ended by `way`. */
async function shortJobs(count: number, way: "break" | "signal" | "stopSignal"): Promise<number> {
  for (let jobs = 0; jobs < count / SHORT_JOB; jobs++) {
    const controller = new AbortController();
    const options = way === "break" ? OPTIONS : { ...OPTIONS, [way]: controller.signal };
    try {
      for await (const { index } of mapSettled(numbers(Infinity), work, options)) {
        if (index < SHORT_JOB) continue;
        if (way === "break") break;
        controller.abort();
      }
    } catch (error) {
      if (error !== controller.signal.reason) throw error;
    }
  }
  return await heapBytes();
}

const KINDS: Record<string, (count: number) => Promise<number>> = {
  "One job, as items finish": (count) => longJob(count, numbers(Infinity)),
  "One job, in order, from an async source": (count) => longJob(count, asyncNumbers(Infinity), { ordered: true }),
  "One job, with a slow consumer": (count) => longJob(count, numbers(Infinity), { isSlow: true }),
  "Jobs of 10,000, each left by `break`": (count) => shortJobs(count, "break"),
  "Jobs of 10,000, each ended by `signal`": (count) => shortJobs(count, "signal"),
  "Jobs of 10,000, each ended by `stopSignal`": (count) => shortJobs(count, "stopSignal"),
};

async function measure(kind: string, count: number): Promise<string> {
  const before = await heapBytes();
  const after = await KINDS[kind](count);
  return `${Math.round((after - before) / 1_000)} kB`;
}

const [kind, count] = process.argv.slice(2);
if (kind) console.log(await measure(kind, Number(count)));
else {
  console.log("| Heap growth of `mapSettled`, in all | 100,000 items | 10,000,000 items |\n| - | -: | -: |");
  for (const kind of Object.keys(KINDS)) {
    const cell = (count: string): string =>
      execFileSync(process.execPath, [...process.execArgv, process.argv[1], kind, count], { encoding: "utf8" }).trim();
    console.log(`| ${kind} | ${cell("1e5")} | ${cell("1e7")} |`);
  }
}
