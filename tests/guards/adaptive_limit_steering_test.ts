import { assertEquals, assertGreater, assertLess, assertLessOrEqual } from "@std/assert";
import {
  FAIRNESS,
  FALL_PER_EXCESS,
  FREE_FALL,
  JUMP,
  LEAST_CHANGE,
  LEAST_FIRST_WINDOW,
  MOST_WINDOW_VARIANCE,
  OUTAGE,
  OVERDUE,
  SPREAD_ALLOWANCE,
  TARGET_QUEUEING,
} from "../../src/guards/limiter/adaptive_limit.ts";
import { atCeiling, BASELINE, CEILING, ScriptedLimit } from "./scripted_limit.ts";

/** The ms that are `excess`, on a log scale, above what a limit of `level` aims at with even calls. */
function overTarget(excess, level = CEILING) {
  return BASELINE * Math.exp(TARGET_QUEUEING + FAIRNESS / Math.sqrt(level) + excess);
}

/** The variance of log latency where every other call takes `noise` times as long. */
function spreadOf(noise) {
  return Math.log(noise) ** 2 / 2;
}

Deno.test("an adaptive limit waits for more successes before its first step when their latencies vary", () => {
  const successesBeforeStep = (noise) => {
    const script = new ScriptedLimit({ noise });
    const initial = script.limit;
    let successes = 1;
    while (script.run(1, BASELINE) === initial) successes++;
    return successes;
  };
  assertEquals(successesBeforeStep(1), LEAST_FIRST_WINDOW);
  assertEquals(successesBeforeStep(5), Math.ceil(spreadOf(5) / MOST_WINDOW_VARIANCE));
});

Deno.test("a slight rise in latency does not end the ramp, however even the calls are", () => {
  const growthAfter = (rise) => {
    const script = new ScriptedLimit();
    const before = script.window(BASELINE);
    return script.window(BASELINE * Math.exp(rise)) / before;
  };
  assertEquals(growthAfter(0.9 * LEAST_CHANGE), 2);
  assertLess(growthAfter(2 * LEAST_CHANGE), 1);
});

Deno.test("a higher ceiling leaves alone a limit that the old one did not hold back", () => {
  const script = new ScriptedLimit();
  const before = script.window(BASELINE);
  script.learner.setCeiling(2 * CEILING);
  assertEquals(script.limit, before);
});

Deno.test("a limit that a higher ceiling has released doubles with every window", () => {
  const script = atCeiling({ ceiling: 10 });
  script.learner.setCeiling(1000);
  assertEquals([script.limit, script.window(BASELINE), script.window(BASELINE)], [20, 40, 80]);
});

Deno.test("latency must be clearly past a jump to cut the limit at once", () => {
  const withoutQueue = CEILING * Math.exp(-JUMP);
  assertGreater(atCeiling().window(overTarget(JUMP)), withoutQueue);
  assertLess(atCeiling().window(overTarget(1.1 * JUMP)), withoutQueue);
});

Deno.test("latency that a lower limit does not cure takes the limit down only so far between probes", () => {
  const lowestAt = (ms) => {
    const script = atCeiling();
    for (let window = 0; window < 10; window++) script.window(ms);
    return script.limit;
  };
  assertEquals(lowestAt(overTarget(JUMP / 4)), FREE_FALL * CEILING);

  const excess = 0.8 * JUMP;
  const expected = CEILING * Math.exp(-FALL_PER_EXCESS * excess);
  assertLessOrEqual(Math.abs(lowestAt(overTarget(excess, expected)) - expected), 1);
});

Deno.test("calls whose latencies vary are allowed a longer queue", () => {
  const ms = overTarget(SPREAD_ALLOWANCE * spreadOf(2));
  assertEquals(atCeiling({ noise: 2 }).window(ms), CEILING);
  assertLess(atCeiling().window(ms), CEILING);
});

Deno.test("a noisy window lowers the limit by less than an even one", () => {
  const ceiling = 10;
  const limitWith = (noise) => atCeiling({ ceiling, noise }).window(overTarget(0.9 * JUMP, ceiling));
  assertLess(limitWith(2), ceiling);
  assertGreater(limitWith(2), limitWith(1));
});

Deno.test("a limit that is back from a cut grows no faster afterwards than one that was never cut", () => {
  const [cut, uncut] = [atCeiling(), atCeiling()];
  assertLess(cut.run(10, BASELINE, { running: 10, ending: "timedOut" }), CEILING);
  for (const script of [cut, uncut]) {
    for (let window = 0; window < 3; window++) script.window(BASELINE);
    assertEquals(script.limit, CEILING);
    // The baseline turns out to have held a queue, which lowers the limit with no cut to come back from.
    script.offerProbe();
    assertLess(script.finishProbe(BASELINE / 2), CEILING);
  }
  assertEquals(cut.window(BASELINE / 2), uncut.window(BASELINE / 2));
});

Deno.test("failures count against the next successes until they have lasted long enough to be an outage", () => {
  const limitAfterFailuresAt = (ms) => {
    const script = atCeiling();
    script.run(CEILING, ms, { ending: "failed" });
    return script.window(BASELINE);
  };
  assertLess(limitAfterFailuresAt(OUTAGE * BASELINE), CEILING);
  assertEquals(limitAfterFailuresAt(OUTAGE * BASELINE + 1), CEILING);
});

Deno.test("a refusal is no timeout, however long it took", () => {
  assertEquals(atCeiling().run(CEILING, 10 * OVERDUE * BASELINE, { ending: "refused" }), CEILING);
});
