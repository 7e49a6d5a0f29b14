import { assertEquals, assertGreater, assertLess } from "@std/assert";
import {
  DOUBTFUL_PROBE_DEPTH,
  FULL,
  INITIAL_DOUBT,
  MOVED,
  PROBE_DEPTH,
} from "../../src/guards/limiter/adaptive_limit.ts";
import { PATIENCE } from "../../src/guards/limiter/probe.ts";
import { atCeiling, BASELINE, CEILING, ScriptedLimit } from "./scripted_limit.ts";

const FASTER = 0.7 * BASELINE;
const MUCH_SLOWER = 3 * BASELINE;

/** Has routine probes find `ms`, and returns how many of them went deep because the baseline was in doubt. */
function doubtfulProbes(script, ms) {
  let count = 0;
  for (let offer = 0; offer <= INITIAL_DOUBT; offer++) {
    const before = script.limit;
    const share = script.offerProbe() / before;
    if (share < (DOUBTFUL_PROBE_DEPTH + PROBE_DEPTH) / 2) count++;
    if (share < 1) script.finishProbe(ms);
  }
  return count;
}

Deno.test("a routine probe is skipped unless the calls nearly fill the limit", () => {
  assertEquals(atCeiling().offerProbe(FULL * CEILING), DOUBTFUL_PROBE_DEPTH * CEILING);
  assertEquals(atCeiling().offerProbe(FULL * CEILING - 1), CEILING);
});

Deno.test("a limit at its ceiling probes only until its first baseline is confirmed", () => {
  const script = atCeiling();
  assertEquals(doubtfulProbes(script, BASELINE), INITIAL_DOUBT);
  assertEquals(script.offerProbe(), CEILING);
});

Deno.test("the baseline from the probe that ends the ramp is in full doubt, even if it agrees with the ramp", () => {
  const script = new ScriptedLimit();
  while (script.limit < CEILING / 2) script.window(BASELINE);
  script.window(1.5 * BASELINE);
  script.finishProbe(BASELINE);
  assertEquals(doubtfulProbes(script, BASELINE), INITIAL_DOUBT);
});

Deno.test("latency below the baseline starts a probe at once, if the calls nearly fill the limit", () => {
  assertEquals(atCeiling().window(FASTER, FULL * CEILING), Math.round(PROBE_DEPTH * CEILING));
  assertEquals(atCeiling().window(FASTER, FULL * CEILING - 1), CEILING);
});

/** A limit that was sure of its baseline, until a probe that no other client joined found higher latency. */
function afterSlowLoneProbe() {
  const script = atCeiling();
  doubtfulProbes(script, BASELINE);
  script.window(FASTER);
  script.finishProbe(MUCH_SLOWER);
  return script;
}

Deno.test("a probe that no other client joins does not raise the baseline", () => {
  const script = afterSlowLoneProbe();
  assertEquals(script.limit, CEILING);
  assertLess(script.window(MUCH_SLOWER), CEILING / 2);
});

Deno.test("a probe that no other client joins, and that finds higher latency, puts the baseline in doubt", () => {
  assertEquals(doubtfulProbes(afterSlowLoneProbe(), BASELINE), 1);
});

Deno.test("where a lower limit makes no difference to a jump, the limit returns and one more probe confirms it", () => {
  const script = atCeiling();
  assertLess(script.window(MUCH_SLOWER), CEILING / 2);
  assertEquals(script.finishProbe(MUCH_SLOWER), CEILING);
  assertEquals(doubtfulProbes(script, MUCH_SLOWER), 1);
});

Deno.test("a probe that clearly lowers latency, but not to the baseline, is followed by a deeper one", () => {
  const changeAfterFall = (fall) => {
    const script = atCeiling();
    const probed = script.window(MUCH_SLOWER);
    return script.finishProbe(MUCH_SLOWER * Math.exp(-fall)) - probed;
  };
  assertLess(changeAfterFall(2 * MOVED), 0);
  assertGreater(changeAfterFall(MOVED), 0);
});

Deno.test("after deeper probes the limit returns only to the last one that lowered latency", () => {
  const script = atCeiling();
  const helpful = script.window(MUCH_SLOWER);
  const found = MUCH_SLOWER * Math.exp(-2 * MOVED);
  script.finishProbe(found);
  assertEquals(script.finishProbe(found), helpful);
});

Deno.test("a backend that became slower still during a probe gets its whole limit back", () => {
  const script = atCeiling();
  script.window(MUCH_SLOWER);
  const found = MUCH_SLOWER * Math.exp(2 * MOVED);
  script.finishProbe(found);
  assertEquals(script.finishProbe(found), CEILING);
});

Deno.test("a probe at the floor can go no deeper, so what it finds is the baseline", () => {
  const floor = CEILING / 2;
  const script = atCeiling({ floor });
  assertEquals(script.window(MUCH_SLOWER), floor);
  assertGreater(script.finishProbe(MUCH_SLOWER * Math.exp(-2 * MOVED)), floor);
});

Deno.test("a probe is called off by a ceiling that releases the limit, and by no other", () => {
  const limitWith = (ceiling) => {
    const script = atCeiling();
    script.offerProbe();
    script.learner.setCeiling(ceiling);
    return script.limit;
  };
  assertEquals(limitWith(CEILING + 1), CEILING + 1);
  assertEquals(limitWith(CEILING), DOUBTFUL_PROBE_DEPTH * CEILING);
  assertEquals(limitWith(CEILING - 1), DOUBTFUL_PROBE_DEPTH * CEILING);
});

Deno.test("attempts that outlast their probe do not delay the next decision", () => {
  const script = atCeiling();
  const running = script.offerProbe();
  const stragglers = Array.from({ length: running / 2 }, () => script.learner.start(script.time, running));
  script.finishProbe(BASELINE);
  script.run(1, PATIENCE * BASELINE, { ending: "refused" });
  for (const attempt of stragglers) script.learner.end(attempt, script.time, "succeeded");
  assertEquals(script.limit, CEILING);
  assertLess(script.window(MUCH_SLOWER), CEILING / 2);
});
