import { assert, assertEquals, assertFalse, assertLess, assertLessOrEqual } from "@std/assert";
import { Activity } from "../../src/core/activity.ts";
import { Lane } from "../../src/guards/pacer/lane.ts";
import { PATIENCE } from "../../src/guards/pacer/patience.ts";

const MINUTE = 60_000;

const ACCEPTED = { type: "accepted" };
const THROTTLED = { type: "throttled", wait: undefined };
const SPENT = { type: "spent", wait: MINUTE };

/** A lane, and the clock that the test sets for it. */
function laneAt(time = 0) {
  const clock = { time, now: () => clock.time };
  return { clock, lane: new Lane({ clock, maxPause: MINUTE, activity: new Activity() }, "key") };
}

/** Starts an attempt, and returns what hears its answer. */
function begin(lane) {
  lane.grant(1);
  lane.start(1);
  return lane.begin();
}

/** Has an attempt refused each minute until the lane gives up, and returns the ms since the first refusal. */
function refuseUntilHopeless(lane, clock) {
  const from = clock.time;
  for (begin(lane)(THROTTLED); !lane.hasGivenUp; begin(lane)(THROTTLED)) clock.time += MINUTE;
  return clock.time - from;
}

Deno.test("a lane spaces its starts alike at any date", () => {
  const waitsAt = (date) => {
    const { lane } = laneAt(date);
    for (let call = 0; call < 30; call++) begin(lane)(ACCEPTED);
    begin(lane)(THROTTLED);
    return [1, 2, 3, 4].map((count) => lane.retryAfter(count));
  };
  assertEquals(waitsAt(Date.UTC(200_000, 0)), waitsAt(0));
});

Deno.test("a lane's reset says that calls were held back, whether by a rate alone or by a pause alone", () => {
  const { lane, clock } = laneAt();
  begin(lane)(THROTTLED);
  clock.time += lane.pause;
  assert(lane.reset());

  begin(lane)(SPENT);
  assertEquals(lane.rate, Infinity);
  assert(lane.reset());
  assertFalse(lane.reset());
});

Deno.test("a lane in which nothing has started may be freed at once", () => {
  const { lane, clock } = laneAt();
  assertLessOrEqual(lane.expiresAt(), clock.time);
});

Deno.test("a lane forgets its rate from the moment that it may be freed", () => {
  const { lane, clock } = laneAt();
  begin(lane)(THROTTLED);
  clock.time = lane.expiresAt() - 1;
  assertLess(lane.rate, Infinity);
  clock.time++;
  assertEquals(lane.rate, Infinity);
});

Deno.test("a lane does not expire while an attempt uses it", () => {
  const { lane, clock } = laneAt();
  lane.ref();
  const hear = begin(lane);
  clock.time += 60 * MINUTE;
  lane.forgetIfStale();
  hear(SPENT);
  assertEquals(lane.pause, SPENT.wait);
});

Deno.test("a lane's patience runs from its first refusal, not from the last call that was accepted", () => {
  const { lane, clock } = laneAt();
  begin(lane)(ACCEPTED);
  clock.time += MINUTE;
  assertEquals(refuseUntilHopeless(lane, clock), PATIENCE);
});

Deno.test("a call that spends the quota was accepted, so a lane that had given up waits again", () => {
  const { lane, clock } = laneAt();
  refuseUntilHopeless(lane, clock);
  clock.time += lane.pause;
  begin(lane)(SPENT);
  assertEquals(lane.pause, SPENT.wait);
  assertFalse(lane.hasGivenUp);
});

Deno.test("a refusal from before a lane's reset uses up none of its patience", () => {
  const { lane, clock } = laneAt();
  const hear = begin(lane);
  lane.reset();
  hear(THROTTLED);
  clock.time += MINUTE;
  assertEquals(refuseUntilHopeless(lane, clock), PATIENCE);
});
