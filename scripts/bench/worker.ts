/**
 * Measures one side of one case, on Node, Deno or Bun: `worker.ts <case> <side>`. It prints 0 once it is set up. Each
 * line of its input is the ms of one sample, which it answers with the figure. The first sample is the warm-up.
 */

import process from "node:process";
import { createInterface } from "node:readline";
import { setImmediate } from "node:timers/promises";
import type { Case, JobCase, JobSide, Side } from "./case.ts";
import { CASES } from "./cases.ts";
import { heapBytes } from "./heap_bytes.ts";

const QUEUED = 200_000;
const JOB_LENGTH = 10_000;

type Sampler = (ms: number) => Promise<number>;

/** Samples nanoseconds per call. A sample throws if the side answers wrongly or skips work. */
async function time(
  { burst = 1, keys = 1024, fails, runsPerCall = 1 }: Case,
  side: Side,
): Promise<Sampler> {
  const failure = new Error("down");
  let runs = 0;
  let calls = 0;
  const guarded = await side((n) => {
    runs++;
    return fails ? Promise.reject(failure) : Promise.resolve(n);
  });
  const call = fails ? (n: number) => guarded(n).then(() => NaN, () => n) : guarded;

  return async (ms) => {
    const [start, callsBefore, runsBefore] = [performance.now(), calls, runs];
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
    const elapsed = performance.now() - start;
    const seen = (runs - runsBefore) / (calls - callsBefore);
    // The warm-up fills a cache or opens a breaker, so its count differs.
    const isWarmUp = callsBefore === 0;
    if (!isWarmUp && seen !== runsPerCall) {
      throw new Error(`The work ran ${seen} times per call, not ${runsPerCall}`);
    }
    return elapsed * 1e6 / (calls - callsBefore);
  };
}

/** Samples nanoseconds per item of a job. A sample throws if the side skips work or loses a result. */
async function timeJob({ source, isConsumerSlow }: JobCase, side: JobSide): Promise<Sampler> {
  let runs = 0;
  let results = 0;
  const map = await side((n) => {
    runs++;
    return Promise.resolve(n);
  });

  return async (ms) => {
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
  };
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

function samplerOf(chosen: Case | JobCase, side: string): Sampler | Promise<Sampler> {
  if ("source" in chosen) return timeJob(chosen, chosen.sides[side]);
  return chosen.weighs ? () => weigh(chosen.sides[side]) : time(chosen, chosen.sides[side]);
}

const [name, side] = process.argv.slice(2);
const sample = await samplerOf(CASES[name], side);
console.log("0");
for await (const ms of createInterface({ input: process.stdin })) console.log(String(await sample(Number(ms))));
// Some peers leave timers running.
process.exit(0);
