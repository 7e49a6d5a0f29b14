import { assertEquals, assertLess } from "@std/assert";
import { run } from "../../scripts/simulation/pacer/run.ts";
import { missesOf } from "../../scripts/simulation/pacer/study.ts";

const fixed = (rate, span = 1000) => ({ kind: "fixed", rate, span });
const sliding = (rate, span = 1000) => ({ kind: "sliding", rate, span });
const bucket = (rate, span) => ({ kind: "bucket", rate, span });

const USUAL = {
  hint: "seconds",
  calls: 600,
  clients: 1,
  workers: Infinity,
  latency: 100,
  maxRetries: 4,
  hasBackoff: true,
  hasLateTimers: true,
};

/** One or two of each kind that the pacer is meant to master. The study's table also shows those that it does not. */
const SCENARIOS = {
  "one call a second, with no hint": { quota: fixed(1), hint: "none", calls: 300, workers: 4 },
  "a sliding second": { quota: sliding(20), calls: 1200, workers: 16 },
  "1,000 calls a second, on late timers": { quota: sliding(1000), hint: "ms", calls: 8000, workers: 256 },
  "a fixed minute": { quota: fixed(1, 60_000) },
  "a sliding minute": { quota: sliding(1, 60_000), hint: "ms", workers: 16 },
  "a lone worker on a minute with no hint": { quota: sliding(1, 60_000), hint: "none", workers: 1, hasBackoff: false },
  "a small bucket": { quota: bucket(20, 250), hint: "ms", calls: 1000 },
  "a large bucket, with no hint": { quota: bucket(10, 10_000), hint: "none", hasBackoff: false },
  "a quota that falls and returns": { quota: { ...sliding(10), dip: { from: 50_000, to: 110_000 } }, calls: 1500 },
  "300 calls at once with two retries": { quota: sliding(20), calls: 300, maxRetries: 2 },
  "a backend that counts refused calls": { quota: sliding(10), countsRefusals: true },
  "a big job after a stray refusal": { quota: fixed(20), calls: 1200, hasPrelude: true },
};

for (const [name, scenario] of Object.entries(SCENARIOS)) {
  Deno.test(`a pacer meets its targets: ${name}`, async () => {
    for (const seed of [1, 2]) assertEquals(missesOf(await run({ ...USUAL, ...scenario }, seed)), [], `seed ${seed}`);
  });
}

Deno.test("ten pacers share a bucket with none starved, though not always within the target time", async () => {
  for (const seed of [1, 2]) {
    const result = await run({ ...USUAL, quota: bucket(20, 2000), calls: 3000, clients: 10, workers: 4 }, seed);
    assertEquals(missesOf({ ...result, slowdown: 1 }), [], `seed ${seed}`);
    assertLess(result.slowdown, 1.5);
  }
});

Deno.test("ten pacers share a minute's quota with none starved, though a rare call is lost", async () => {
  for (const quota of [fixed(10, 60_000), sliding(10, 60_000)]) {
    const result = await run({ ...USUAL, quota, calls: 18_000, clients: 10, workers: 16 }, 1);
    assertEquals(missesOf({ ...result, lost: 0 }), [], quota.kind);
    assertLess(result.lost, 3);
  }
});

Deno.test("stray refusals with no hint do not drive a pacer's rate to nothing", async () => {
  const scenario = { ...USUAL, quota: sliding(50), hint: "none", calls: 3000, strayShare: 0.015 };
  const { lost, slowdown } = await run(scenario, 1);
  assertEquals(lost, 0);
  assertLess(slowdown, 2.5);
});
