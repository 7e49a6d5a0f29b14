/** Shows that cost per item stays flat from 100,000 items to a million: `scale.ts [kind] [count]`, on Node. */

import { execFileSync } from "node:child_process";
import process from "node:process";
import { byFirst, ours, type Work } from "./case.ts";
import { heapBytes } from "./heap_bytes.ts";

const { createBreaker, createCacher, createLimiter, createRateLimiter, guard } = await ours();

/** Each could hold something for every call: a place in a queue, state under its key, or a result in a window. */
const KINDS: Record<string, (work: Work, count: number) => Work> = {
  "Queued calls": (work) => createLimiter(work, { concurrency: 10 }),
  "Queued calls with priorities": (work) => createLimiter(work, { concurrency: 10, priorityFn: (n) => n % 100 }),
  "Queued calls in a stack, each with its own key": (work) =>
    guard(work, {
      breaker: {},
      limit: { concurrency: 10 },
      rateLimit: [{ limit: 1e9, interval: 1_000 }, { keyFn: byFirst, limit: 1, interval: 1e6 }],
    }),
  "Cache entries": (work) => createCacher(work, { keyFn: byFirst, ttl: 1e6, maxEntries: 1e6 }),
  "Breaker keys": (work) => createBreaker(work, { keyFn: byFirst, window: 1e6 }),
  "Rate limiter keys": (work) => createRateLimiter(work, { keyFn: byFirst, limit: 1, interval: 1e6 }),
  "Results in a breaker's window, one each ms": (work, count) => {
    let time = Date.now();
    Date.now = () => time;
    return createBreaker((n: number) => (time++, work(n)), { window: count });
  },
};

/** Makes `count` calls and lets them end. A queue is weighed while it is full, and the rest afterwards. */
async function measure(kind: string, count: number): Promise<string> {
  let open!: () => void;
  const gate = new Promise<void>((resolve) => open = resolve);
  const queues = kind.startsWith("Queued");
  const guarded = KINDS[kind]((n) => queues ? gate.then(() => n) : Promise.resolve(n), count);
  const calls = new Array(count).fill(gate);
  const empty = await heapBytes();
  let ms = -performance.now();
  for (let n = 0; n < count; n++) {
    if (queues) calls[n] = guarded(n);
    else await guarded(n);
  }
  ms += performance.now();
  const bytes = await heapBytes() - empty;
  ms -= performance.now();
  open();
  if (queues) await Promise.all(calls);
  // Using it once more keeps it alive for the weighing.
  await guarded(count);
  ms += performance.now();
  return `${Math.round(ms * 1e6 / count)} ns, ${Math.round(bytes / count)} B`;
}

const [kind, count] = process.argv.slice(2);
if (kind) console.log(await measure(kind, +count));
else {
  console.log("| Per item | 100,000 | 1,000,000 |\n| - | -: | -: |");
  for (const kind of Object.keys(KINDS)) {
    const cell = (count: string) =>
      execFileSync(process.execPath, [...process.execArgv, process.argv[1], kind, count], { encoding: "utf8" }).trim();
    console.log(`| ${kind} | ${cell("1e5")} | ${cell("1e6")} |`);
  }
}
