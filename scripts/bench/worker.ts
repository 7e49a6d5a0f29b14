/** Measures one side of one case, and prints the figure: `worker.ts <case> <side>`. It runs on Node, Deno and Bun. */

import process from "node:process";
import { setImmediate } from "node:timers/promises";
import type { Case, JobCase, JobSide, Side } from "./case.ts";
import { CASES } from "./cases.ts";
import { heapBytes } from "./heap_bytes.ts";

const WARM_UP_MS = 300;
const SAMPLE_MS = 60;
const SAMPLES = 5;
const QUEUED = 200_000;
const JOB_LENGTH = 10_000;

function median(samples: number[]): number {
  return samples.sort((a, b) => a - b)[samples.length >> 1];
}

/** Nanoseconds per call in the median sample. It throws if the side answers wrongly or skips work. */
async function time(
  { burst = 1, keys = 1024, fails, runsPerCall = 1 }: Case,
  side: Side,
): Promise<number> {
  const failure = new Error("down");
  let runs = 0;
  let calls = 0;
  const guarded = await side((n) => {
    runs++;
    return fails ? Promise.reject(failure) : Promise.resolve(n);
  });
  const call = fails ? (n: number) => guarded(n).then(() => NaN, () => n) : guarded;

  async function sample(ms: number): Promise<number> {
    const [start, callsBefore] = [performance.now(), calls];
    do {
      if (burst === 1) {
        for (let left = 1000; left--;) {
          const n = calls++ % keys;
          if (await call(n) !== n) throw new Error("Wrong answer");
        }
      } else {
        const pending = new Array(burst);
        for (let index = 0; index < burst; index++) {
          pending[index] = call(calls++ % keys);
        }
        if ((await Promise.all(pending)).at(-1) !== (calls - 1) % keys) {
          throw new Error("Wrong answer");
        }
      }
    } while (performance.now() - start < ms || calls < keys);
    return (performance.now() - start) * 1e6 / (calls - callsBefore);
  }

  await sample(WARM_UP_MS);
  const [runsBefore, callsBefore] = [runs, calls];
  const samples = [];
  while (samples.length < SAMPLES) samples.push(await sample(SAMPLE_MS));
  const seen = (runs - runsBefore) / (calls - callsBefore);
  if (seen !== runsPerCall) {
    throw new Error(`The work ran ${seen} times per call, not ${runsPerCall}`);
  }
  return median(samples);
}

/** Nanoseconds per item of a job in the median sample. It throws if the side skips work or loses a result. */
async function timeJob({ source, isConsumerSlow }: JobCase, side: JobSide): Promise<number> {
  let runs = 0;
  let results = 0;
  const map = await side((n) => {
    runs++;
    return Promise.resolve(n);
  });

  async function sample(ms: number): Promise<number> {
    const start = performance.now();
    let items = 0;
    runs = results = 0;
    do {
      for await (const _ of map(source(JOB_LENGTH))) {
        results++;
        if (isConsumerSlow) await setImmediate();
      }
      items += JOB_LENGTH;
    } while (performance.now() - start < ms);
    if (runs !== items || results !== items) throw new Error(`${items} items gave ${runs} runs and ${results} results`);
    return (performance.now() - start) * 1e6 / items;
  }

  await sample(WARM_UP_MS);
  const samples = [];
  while (samples.length < SAMPLES) samples.push(await sample(SAMPLE_MS));
  return median(samples);
}

/** Heap bytes per call that waits behind work which never ends, with the promise that its caller holds. */
async function weigh(side: Side): Promise<number> {
  const never = new Promise<number>(() => {});
  const guarded = await side(() => never);
  const pending = new Array(QUEUED).fill(never);
  const before = await heapBytes();
  for (let n = 0; n < QUEUED; n++) pending[n] = guarded(n);
  const after = await heapBytes();
  // Using it once more keeps it, and its queue, alive for the weighing.
  guarded(0);
  return (after - before) / pending.length;
}

function measure(chosen: Case | JobCase, side: string): Promise<number> {
  if ("source" in chosen) return timeJob(chosen, chosen.sides[side]);
  return chosen.weighs ? weigh(chosen.sides[side]) : time(chosen, chosen.sides[side]);
}

const [name, side] = process.argv.slice(2);
console.log(String(await measure(CASES[name], side)));
// Some peers leave timers running.
process.exit(0);
