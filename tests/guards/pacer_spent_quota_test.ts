import { assertEquals, assertLess } from "@std/assert";
import { wrapInGuard } from "../../src/core/wrapper.ts";
import { PACER } from "../../src/guards/pacer/options.ts";
import { ENOUGH_CALLS, ROUNDED_RESET } from "../../src/guards/pacer/pace.ts";
import { Pacer } from "../../src/guards/pacer/pacer.ts";
import { first, outcome, recorder, spy, throwing } from "../support/calls.ts";
import { refusing, tooMany } from "../support/throttling.ts";
import { advance, fakeTime } from "../support/time.ts";
import { ScriptedPace } from "./scripted_pace.ts";

const LONG_RESET = 5 * ROUNDED_RESET;

/** A pacer with the `spentFor` that only a preset can give it. */
function presetPacer(fn, options) {
  return wrapInGuard("createPacer", fn, {}, PACER, () => new Pacer(options));
}

/** A pace that has made some starts since its first pause, after a burst too small to suggest a quota. */
function pacing() {
  const script = ScriptedPace.afterBurst(ENOUGH_CALLS - 1);
  script.start(10);
  return script;
}

Deno.test("paced calls do not pause for a reset so near that it is mostly rounding, but unpaced ones do", () => {
  assertEquals(pacing().spend(ROUNDED_RESET - 1), 0);
  assertEquals(pacing().spend(ROUNDED_RESET), ROUNDED_RESET);
  assertEquals(new ScriptedPace().spend(ROUNDED_RESET - 1), ROUNDED_RESET - 1);
});

Deno.test("a quota that paced calls have spent slows them as the refusal of one more call would", () => {
  const [spent, refused] = [pacing(), pacing()];
  const before = spent.pace.rate;
  spent.spend(LONG_RESET);
  refused.start();
  refused.refuse(LONG_RESET, refused.pace.start(refused.time));
  assertLess(spent.pace.rate, before);
  assertEquals(spent.pace.rate, refused.pace.rate);
});

Deno.test("a spent quota wastes no retry, so the pauses after it grow as they do after a refusal", () => {
  const [spent, refused] = [pacing(), pacing()];
  spent.spend(LONG_RESET);
  refused.refuse(LONG_RESET);
  for (let refusal = 0; refusal < 4; refusal++) assertEquals(spent.refuse(), refused.refuse());
});

Deno.test("news of a spent quota during a pause lengthens the pause, and leaves the rate alone", () => {
  const script = pacing();
  const slow = script.start();
  script.refuse(1000);
  const { rate } = script.pace;
  assertEquals(script.spend(LONG_RESET, slow), LONG_RESET);
  assertEquals(script.pace.rate, rate);
});

Deno.test("news of a spent quota from before the last pause is obeyed, and leaves the rate alone", () => {
  const script = pacing();
  const slow = script.start();
  script.refuse(1000);
  script.start();
  const { rate } = script.pace;
  assertEquals(script.spend(LONG_RESET, slow), LONG_RESET);
  assertEquals(script.pace.rate, rate);
});

Deno.test("a pacer looks for a spent quota only in values that it knows were not throttled", async () => {
  const spentFor = spy();
  await outcome(presetPacer(throwing({ status: 404 }), { spentFor })());
  await outcome(presetPacer(first, { spentFor, isBadResult: throwing("broken") })("unjudged"));
  await presetPacer(first, { spentFor })("accepted");
  assertEquals(spentFor.calls, [["accepted"]]);
});

Deno.test("a pacer reports a spent quota only if it pauses for it", async () => {
  using time = fakeTime();
  const onEvent = recorder();
  const send = presetPacer(refusing(tooMany(1000)), { spentFor: first, onEvent });
  await outcome(send());
  for (const reset of [ROUNDED_RESET - 1, LONG_RESET]) {
    await advance(time, LONG_RESET);
    await send(reset);
  }
  assertEquals(onEvent.events.map(({ pause }) => pause), [1000, LONG_RESET]);
});
