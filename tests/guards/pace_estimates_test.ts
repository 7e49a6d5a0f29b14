import { assertEquals, assertLess } from "@std/assert";
import { Burst, MOST_OVERSHOOT } from "../../src/guards/pacer/burst.ts";
import { APPROACH, CAREFUL, Climb, LONGEST_ROUND, SHORTEST_ROUND } from "../../src/guards/pacer/climb.ts";
import { ENOUGH_CALLS, HEADROOM } from "../../src/guards/pacer/pace.ts";
import { ScriptedPace } from "./scripted_pace.ts";

Deno.test("a burst suggests the quota that it got, or half of that in case it met two windows", () => {
  const burst = new Burst(40, 2000);
  assertEquals(burst.quotaBetween(18, 22), 20);
  assertEquals(burst.quotaBetween(9, 11), 10);
  assertEquals(burst.quotaBetween(36, 44), undefined);
});

Deno.test("a burst's quota must be above the rate that was kept up, and at most the one that was refused", () => {
  const burst = new Burst(20, 1000);
  assertEquals(burst.quotaBetween(19, 20), 20);
  assertEquals(burst.quotaBetween(20, 21), undefined);
  assertEquals(burst.quotaBetween(18, 19), undefined);
});

Deno.test("a burst's quota is disproved by a rate that got far past it before a refusal", () => {
  const burst = new Burst(20, 1000);
  assertEquals(burst.quotaBetween(1, 20 * MOST_OVERSHOOT - 1), 20);
  assertEquals(burst.quotaBetween(1, 20 * MOST_OVERSHOOT + 1), undefined);
});

Deno.test("a burst's quota counts only if the burst and the paced calls after it were both enough", () => {
  const rateAfter = (inBurst, paced) => {
    const script = ScriptedPace.afterBurst(inBurst);
    script.start(paced);
    script.refuse(1000);
    return script.pace.rate;
  };
  const tooFew = ENOUGH_CALLS - 1;
  assertEquals(rateAfter(ENOUGH_CALLS, ENOUGH_CALLS), HEADROOM * ENOUGH_CALLS);
  assertLess(rateAfter(tooFew, ENOUGH_CALLS), HEADROOM * tooFew);
  assertLess(rateAfter(ENOUGH_CALLS, tooFew), HEADROOM * ENOUGH_CALLS);
});

Deno.test("the time that a burst's refusal took is left out of the rate only if it is less than the wait", () => {
  const rateIfRefusedAt = (time) => {
    const script = new ScriptedPace();
    script.start(20);
    script.pace.end(script.start(), time, { type: "throttled", wait: 1000 });
    return script.pace.rate;
  };
  assertEquals(rateIfRefusedAt(999), 20);
  assertEquals(rateIfRefusedAt(1000), 10);
});

Deno.test("starts that came in a bunch do not make the refused rate higher than the one that was allowed", () => {
  const { pace } = ScriptedPace.afterBurst(100);
  const time = pace.pausedUntil;
  const bunch = [pace.start(time), pace.start(time), pace.start(time)];
  pace.end(bunch[2], time, { type: "throttled", wait: 1 });
  assertEquals(Math.round(pace.rate), Math.round(HEADROOM * 100));
});

Deno.test("at a low rate, each start is a fixed share of a climb's round", () => {
  const round = (SHORTEST_ROUND + LONGEST_ROUND) / 2;
  const from = 1000 * CAREFUL.startsPerRound / round;
  const plateau = 100 * from;
  const climb = new Climb({ from, plateau, closedFor: 0, isGuess: false });
  climb.advance(1);
  const shareLeft = Math.log(plateau / climb.rate) / Math.log(plateau / from);
  assertLess(Math.abs(shareLeft - APPROACH ** (1 / CAREFUL.startsPerRound)), 0.001);
});
