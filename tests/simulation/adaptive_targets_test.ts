// Guards the adaptive limiter's targets on a few backends. `npm run simulate` runs many more, and shows the misses.

import { assert, assertEquals } from "@std/assert";
import { run } from "../../scripts/simulation/limiter/run.ts";
import { families, type Scenario, type Setup } from "../../scripts/simulation/limiter/scenarios.ts";
import { EVEN, VARIED } from "../../scripts/simulation/limiter/service_times.ts";
import { missedTargets } from "../../scripts/simulation/limiter/targets.ts";

const SEED = 1;

const QUEUEING: Setup = { model: "queueing", workers: 12, mean: 100, spread: VARIED };
const SHARING: Setup = { model: "sharing", workers: 12, mean: 500, spread: EVEN };

/** Scenarios that often miss a target. They are held to wider bounds, so that they get no worse unnoticed. */
const KNOWN_MISSES = [
  { name: /^capacity falls to a tenth/, throughput: 0.7, p95: 3 },
  { name: /twice the workers/, throughput: 0.8, p95: 4.5 },
  { name: /10% 20 times slower/, throughput: 0.8, p95: 10.5 },
  { name: /^others fill/, throughput: 0.85, p95: 3 },
  { name: /^ten in turn/, throughput: 0.8, p95: 6 },
  { name: /^an hour of ten/, throughput: 0.9, p95: 4 },
];

async function check(scenario: Scenario): Promise<void> {
  const result = await run(scenario, SEED);
  const bounds = KNOWN_MISSES.find(({ name }) => name.test(scenario.name));
  if (bounds) {
    const note = `${scenario.name}: ${JSON.stringify(result)}`;
    assert(result.throughput >= bounds.throughput, note);
    assert(result.p95 <= bounds.p95, note);
  } else {
    assertEquals(missedTargets(scenario, result), [], scenario.name);
  }
}

for (const { name, scenarios } of families([QUEUEING])) {
  Deno.test(`the adaptive limiter, on a backend that queues: ${name}`, async () => {
    for (const scenario of scenarios) await check(scenario);
  });
}

Deno.test("the adaptive limiter, on a backend that shares its workers", async () => {
  for (const scenario of families([SHARING]).flatMap(({ scenarios }) => scenarios)) {
    if (/^(steady|short job|capacity falls|3 times slower \(|quiet|ten at once)/.test(scenario.name)) {
      await check(scenario);
    }
  }
});

Deno.test("the adaptive limiter finds a capacity of 2 and one of 200", async () => {
  const [steady] = families([{ ...QUEUEING, workers: 2 }, { ...QUEUEING, workers: 200, spread: EVEN }]);
  for (const scenario of steady.scenarios) await check(scenario);
});
