/** Every guard, shared by overlapping requests whose clients stay, leave, or leave and have their requests cut off. */

import { assertEquals, assertLessOrEqual } from "@std/assert";
import { delay } from "@std/async";
import { until } from "../redis/support/server.ts";
import { DATES, startWorker } from "./support/workerd.ts";

const REQUESTS = 12;
const LOST = "Error: The request that was running this work was ended by the host before the work finished";

/** What the backend may see of twelve requests: how many `calls` in all, and how many `atOnce`. */
const GUARDS = {
  cacher: { calls: 1 },
  deduper: {},
  superseder: { losesCallers: true },
  debounce: { losesCallers: true },
  retryer: {},
  timekeeper: {},
  breaker: {},
  "breaker that waits": {},
  pacer: {},
  limiter: { atOnce: 8 },
  "adaptive limiter": { atOnce: 8 },
  "rate limiter": {},
  batcher: {},
  "delayed batcher": { losesCallers: true },
  hedger: {},
  fallback: {},
  "nested guards": { calls: 1 },
  stack: { calls: 2 },
  admission: { atOnce: 4 },
  "paced admission": { atOnce: 4 },
  mapSettled: { atOnce: 4 },
  createFetch: { atOnce: 4 },
  "createFetch with dedupe": {},
  "shared cacher": { calls: 1 },
  "shared limiter": { atOnce: 4 },
  "shared rate limiter": {},
  "shared breaker": {},
  "shared stack": { atOnce: 4 },
  throttled: { atOnce: 4 },
  reuseInFlight: {},
  withPool: { atOnce: 4 },
  withCache: { calls: 1 },
  justOnce: { calls: 1 },
  queuingTask: { atOnce: 1 },
};

/** Every other request passes a signal, since a guard treats such callers differently. */
function callMany(worker, guard, count) {
  return Array.from({ length: count }, (_, n) => worker.call(guard, { ms: 300, hasSignal: n % 2 === 1 }));
}

async function untilIdle(worker, guard) {
  await until(async () => (await worker.inspect(guard)).guards.every(({ running, queued }) => !running && !queued));
}

async function overlap(worker, guard, { calls = Infinity, atOnce = Infinity }) {
  assertEquals(await Promise.all(callMany(worker, guard, REQUESTS)), Array(REQUESTS).fill({ value: "k" }));
  assertLessOrEqual(worker.callsOf(guard).length, calls);
  assertLessOrEqual(Math.max(...worker.callsOf(guard).map(({ running }) => running)), atOnce);
  await untilIdle(worker, guard);
}

/** The first clients leave, some while their work runs and some while they wait, and later ones depend on them. */
async function disconnect(worker, guard, { losesCallers }, cutsOff) {
  const leavers = callMany(worker, guard, 10);
  await until(() => worker.callsOf(guard).length > 0);
  const stayers = callMany(worker, guard, 4);
  await delay(50);
  for (const leaver of leavers) leaver.leave();
  for (const answer of await Promise.all(stayers)) {
    // A batch or a newest call that was cut off may have had its effect, so it is not run again.
    assertEquals(answer, cutsOff && losesCallers && answer.error ? { error: LOST } : { value: "k" });
  }
  // This gives the library the time to find the requests that were cut off.
  if (cutsOff) await worker.call("limiter", { key: "waits", ms: 4_500 });
  assertEquals(await Promise.all(callMany(worker, guard, 4)), Array(4).fill({ value: "k" }));
  await untilIdle(worker, guard);
  await Promise.all(leavers);
}

const SCENARIOS = {
  "overlapping requests": { play: overlap, cutsOff: false },
  "clients that disconnect": { play: disconnect, cutsOff: false },
  "requests that are cut off": { play: disconnect, cutsOff: true },
};

for (const date of Object.values(DATES)) {
  for (const [scenario, { play, cutsOff }] of Object.entries(SCENARIOS)) {
    Deno.test(`${scenario}, on compatibility date ${date}`, async (test) => {
      await using worker = await startWorker({ date, cutsOff });
      // They are mostly waiting, so they run together. Each starts a little later, so that its requests overlap.
      const faults = await Promise.all(
        Object.entries(GUARDS).map(async ([guard, expected], index) => {
          await delay(100 * index);
          return [guard, await play(worker, guard, expected, cutsOff).catch((error) => error)];
        }),
      );
      for (const [guard, fault] of faults) await test.step(guard, () => fault && Promise.reject(fault));
      if (!cutsOff) assertEquals(worker.complaints(), []);
    });
  }
}
