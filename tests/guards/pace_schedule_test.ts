import { assertEquals, assertGreater } from "@std/assert";
import { CATCH_UP } from "../../src/guards/pacer/pace.ts";
import { AFTERMATH, EARNED_PER_START, MOST_SAVED } from "../../src/guards/pacer/strays.ts";
import { ScriptedPace } from "./scripted_pace.ts";

/** So many starts earn as many strays as can be saved. */
const MANY = Math.ceil(2 * MOST_SAVED / EARNED_PER_START);

Deno.test("only a timer that is itself too late for the schedule excuses a start that is", () => {
  const gap = 100;
  const gapAfterLateStart = (timerLateness) => {
    const script = ScriptedPace.afterBurst(1000 / gap);
    const dueAt = script.start().startedAt + gap;
    script.pace.noteTimer(dueAt + timerLateness);
    const time = dueAt + CATCH_UP + 1;
    return script.pace.readyAt(time, 2) - time;
  };
  assertEquals(gapAfterLateStart(CATCH_UP), gap);
  assertEquals(gapAfterLateStart(CATCH_UP + 1), gap - (CATCH_UP + 1));
});

Deno.test("a pause is not made up for, even one so short that it could pass for a late start", () => {
  const script = ScriptedPace.afterBurst(20, CATCH_UP / 2);
  const { startedAt } = script.start();
  assertGreater(script.start().startedAt, startedAt);
});

Deno.test("a start that leaves the next one due at once has held nothing back, and does not put off forgetting", () => {
  const gap = 10;
  const script = ScriptedPace.afterBurst(1000 / gap);
  const dueAt = script.start().startedAt + gap;
  const { expiresAt } = script.pace;
  script.pace.start(dueAt + gap);
  assertEquals(script.pace.expiresAt, expiresAt);
});

Deno.test("a refusal during a pause is no stray, however far it is from the one before", () => {
  const script = ScriptedPace.afterBurst(MANY);
  const earlier = script.start(2);
  script.start(AFTERMATH);
  assertEquals(script.refuse(100), 100);
  assertEquals(script.refuse(undefined, earlier), 1000);
});

Deno.test("the refusal of the first start after a pause is no stray, but that of the second may be", () => {
  const pauseAfterRefusalOf = (nth) => {
    const script = new ScriptedPace();
    const refused = script.start(MANY);
    script.start(AFTERMATH);
    script.refuse(1000, refused);
    return script.refuse(undefined, script.start(nth));
  };
  assertGreater(pauseAfterRefusalOf(1), 0);
  assertEquals(pauseAfterRefusalOf(2), 0);
});
