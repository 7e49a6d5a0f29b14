/** A gate that decides alone: its queue, its timer and the work that they take. */

import { assert, assertEquals, assertFalse, assertLessOrEqual } from "@std/assert";
import { createLimiter, createRateLimiter } from "@aid/async";
import { Activity } from "../../src/core/activity.ts";
import { Call } from "../../src/core/call.ts";
import { Gate } from "../../src/core/queue/gate.ts";
import { TimedResource } from "../../src/core/queue/timed_resource.ts";
import { nextArrival, Waiters } from "../../src/core/queue/waiters.ts";
import { advance, fakeTime, flush, overlay } from "../support/time.ts";
import { first, hang, recorder, spy, track } from "../support/calls.ts";
import { fakeHost } from "../support/requests.ts";

const OPENS_AT = 100;

/** Has room for everybody from `OPENS_AT` on. */
class Door extends TimedResource {
  fits = spy(() => this.now() >= OPENS_AT);
  override onTimer = spy();
  nextRoomAt = () => OPENS_AT;
  onGrant() {}
  onRevoke() {}
}

class DoorGate extends Gate {
  clock = { now: () => Date.now() };
  door = new Door(this, undefined);
  resources = new Map([[undefined, this.door]]);

  constructor() {
    super("rateLimiter", {});
  }

  claim() {
    return { resource: this.door, cost: 1 };
  }

  enter() {
    return track(this.wrap(() => Promise.resolve("in"))(new Call(undefined, [])));
  }
}

Deno.test("calls that join a queue behind others do not ask for room", () => {
  using _time = fakeTime();
  const gate = new DoorGate();
  gate.enter();
  const askedForFirst = gate.door.fits.calls.length;
  for (let count = 0; count < 10; count++) gate.enter();
  assertEquals(gate.door.queued, 11);
  assertEquals(gate.door.fits.calls.length, askedForFirst);
});

Deno.test("resuming a gate that is not paused leaves its queues alone", () => {
  using _time = fakeTime();
  const gate = new DoorGate();
  gate.enter();
  const asked = gate.door.fits.calls.length;
  gate.setPaused(false);
  assertEquals(gate.door.fits.calls.length, asked);
});

Deno.test("a queue keeps its timer through changes that leave the time of the next room as it is", async () => {
  using time = fakeTime();
  const timers = spy(setTimeout);
  using _timers = overlay("setTimeout", timers);
  const gate = new DoorGate();
  const call = gate.enter();
  for (let count = 0; count < 10; count++) gate.wakeAll();
  assertEquals(timers.calls.length, 1);
  await advance(time, OPENS_AT);
  assertEquals(call, { value: "in" });
});

/** A timer and the clock may disagree by this many ms. */
const TOLERANCE = 2;

Deno.test("a call that comes stands in for the queue's timer only once that is clearly overdue", async () => {
  using time = fakeTime();
  const gate = new DoorGate();
  const waiting = gate.enter();
  gate.clock.now = () => OPENS_AT + TOLERANCE;
  gate.enter();
  await flush(time);
  assertEquals(waiting, {});
  gate.clock.now = () => OPENS_AT + TOLERANCE + 1;
  gate.enter();
  await flush(time);
  assertEquals(waiting, { value: "in" });
});

Deno.test("a resource hears its timer even if it has no queue to wake", async () => {
  using time = fakeTime();
  const { door } = new DoorGate();
  door.watchForRoom(1);
  await advance(time, OPENS_AT);
  assertEquals(door.onTimer.times, [OPENS_AT]);
});

for (const [room, maxQueue] of [["has room", 1], ["is full", 0]]) {
  Deno.test(`a call that its own keyFn aborts causes no event at a queue that ${room}`, async () => {
    using time = fakeTime();
    const [controller, onEvent] = [new AbortController(), recorder()];
    const keyFn = (signal) => {
      if (signal) controller.abort("left");
      return "key";
    };
    const call = createLimiter(hang, { concurrency: 1, maxQueue, keyFn, onEvent });
    call();
    const aborted = track(call(controller.signal));
    await flush(time);
    assertEquals(aborted, { error: "left" });
    assertEquals(onEvent.types(), []);
  });
}

Deno.test("a call that has a signal reports its queueTimeout too", async () => {
  using time = fakeTime();
  const onEvent = recorder();
  const call = createLimiter(hang, { concurrency: 1, queueTimeout: 10, onEvent });
  call();
  track(call(new AbortController().signal));
  await advance(time, 10);
  assertEquals(onEvent.types(), ["queued", "timeout"]);
});

Deno.test("a cheap call starts once the request of the costly one before it is found to be cut off", async () => {
  using time = fakeTime();
  using host = fakeHost();
  const send = createRateLimiter(first, { limit: 3, interval: 600_000, costFn: first });
  host.begin(() => send(1));
  await flush(time);
  host.begin(() => track(send(3))).cutOff();
  await advance(time, 60_000);
  const cheap = host.begin(() => track(send(2)));
  await advance(time, 3_000);
  assertEquals(cheap.result, { value: 2 });
});

Deno.test("an activity is idle only when the last thing in hand has ended", async () => {
  using time = fakeTime();
  const activity = new Activity();
  activity.begin();
  activity.begin();
  const idle = track(activity.whenIdle());
  activity.end();
  await flush(time);
  assert(activity.isBusy);
  assertEquals(idle, {});
  activity.end();
  await flush(time);
  assertFalse(activity.isBusy);
  assertEquals(idle, { value: undefined });
});

/** Queues a waiter for each of `priorities`, takes them out in turn, and gives how often two were compared. */
function comparisonsFor(priorities) {
  let reads = 0;
  const waiters = new Waiters();
  for (const priority of priorities) {
    waiters.add({
      arrival: nextArrival(),
      get priority() {
        reads++;
        return priority;
      },
    });
  }
  while (waiters.first) waiters.remove(waiters.first);
  return reads / 2;
}

const COUNT = 256;

Deno.test("waiters that come in order of rank are compared once each", () => {
  assertLessOrEqual(comparisonsFor(Array(COUNT).fill(0)), COUNT);
});

Deno.test("waiters that each overtake all the others take n log n comparisons", () => {
  const rising = Array.from({ length: COUNT }, (_, index) => index);
  assertLessOrEqual(comparisonsFor(rising), 8 * COUNT * Math.log2(COUNT));
});
