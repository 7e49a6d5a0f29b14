import { assert, assertEquals, assertFalse, assertNotStrictEquals, assertStrictEquals } from "@std/assert";
import { BEAT, Heartbeats, ROUNDS_UNTIL_LOST } from "../../src/core/serverless/heartbeat.ts";
import { advance, fakeTime, flush, overlay, setClockBack } from "../support/time.ts";
import { spy, throwing, track } from "../support/calls.ts";
import { fakeHost } from "../support/requests.ts";

/** How many ms of silence make a request lost, as docs/serverless.md says. */
const SILENCE = 35_000;

Deno.test("calls share a heartbeat for as long as they keep coming in microtasks, and no longer", async () => {
  using time = fakeTime();
  const heartbeats = new Heartbeats(spy());
  const joined = new Set();
  for (let count = 0; count < 1_000; count++) {
    joined.add(heartbeats.join(() => {}));
    await undefined;
  }
  assertEquals(joined.size, 1);
  await flush(time);
  assertNotStrictEquals(heartbeats.join(spy()), [...joined][0]);
  await flush(time);
});

Deno.test("a heartbeat that could start no timer still stops when its call leaves", async () => {
  using time = fakeTime();
  const heartbeats = new Heartbeats(spy());
  const onLost = spy();
  let heartbeat;
  {
    using _outsideRequest = overlay("setTimeout", throwing(new Error("Disallowed in global scope")));
    heartbeat = heartbeats.join(onLost);
  }
  const stopped = track(heartbeat.stopped);
  await flush(time);
  heartbeats.leave(heartbeat, onLost);
  await flush(time);
  assertEquals(stopped, { value: undefined });
});

Deno.test("a request whose calls have all left is never suspected", async () => {
  using time = fakeTime();
  const heartbeats = new Heartbeats(spy());
  const onLost = spy();
  heartbeats.leave(heartbeats.join(onLost), onLost);
  await advance(time, 2 * SILENCE);
  assertFalse(heartbeats.hasSuspect);
});

Deno.test("a request is suspected from the moment that it has been silent for 35 seconds", async () => {
  using time = fakeTime();
  using host = fakeHost();
  const heartbeats = new Heartbeats(spy());
  host.begin(() => heartbeats.join(spy())).cutOff();
  await advance(time, SILENCE - 1);
  assertFalse(heartbeats.hasSuspect);
  await advance(time, 1);
  assert(heartbeats.hasSuspect);
});

Deno.test("there is one round a beat, however many requests are alive", async () => {
  using time = fakeTime();
  const onRound = spy();
  const heartbeats = new Heartbeats(onRound);
  for (let count = 0; count < 5; count++) {
    heartbeats.join(spy());
    await advance(time, BEAT / 5);
  }
  await advance(time, 2.5 * BEAT);
  assertEquals(onRound.times, [BEAT, 2 * BEAT, 3 * BEAT]);
});

Deno.test("a beat that comes a tenth early by the clock still begins a round", async () => {
  using time = fakeTime();
  const onRound = spy();
  new Heartbeats(onRound).join(spy());
  await advance(time, BEAT + 1);
  using _lag = setClockBack(BEAT / 10);
  await advance(time, BEAT);
  assertEquals(onRound.calls.length, 2);
});

Deno.test("after the clock leaps, a silent request is lost only once it has missed enough rounds", async () => {
  using time = fakeTime();
  using host = fakeHost();
  const heartbeats = new Heartbeats(spy());
  host.begin(() => heartbeats.join(spy()));
  await advance(time, 10 * BEAT + 1);
  const onLost = spy();
  host.begin(() => heartbeats.join(onLost)).cutOff();
  using _leap = setClockBack(-2 * SILENCE);
  await advance(time, (ROUNDS_UNTIL_LOST - 1) * BEAT);
  assertEquals(onLost.calls.length, 0);
  await advance(time, BEAT);
  assertEquals(onLost.calls.length, 1);
});

Deno.test("a lost request is reported once, and its heartbeat stops", async () => {
  using time = fakeTime();
  using host = fakeHost();
  const heartbeats = new Heartbeats(spy());
  const onLost = spy();
  const lost = host.begin(() => track(heartbeats.join(onLost).stopped));
  lost.cutOff();
  await advance(time, SILENCE);
  host.begin(() => heartbeats.join(spy()));
  await advance(time, 2 * ROUNDS_UNTIL_LOST * BEAT);
  assertEquals(onLost.calls.length, 1);
  assertEquals(lost.result, { value: undefined });
  assertStrictEquals(heartbeats.hasSuspect, false);
});
