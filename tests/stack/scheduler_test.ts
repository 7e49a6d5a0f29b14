import { assertEquals, assertInstanceOf, assertStrictEquals, assertThrows } from "@std/assert";
import { QueueFullError, TimeoutError } from "@aid/async";
import { Scheduler } from "../../src/stack/admission/scheduler.ts";
import { recorder, replace, spy } from "../support/calls.ts";
import { advance, fakeTime, flush, overlay } from "../support/time.ts";
import { attempt, callFor, ManualGate, unconfirmed } from "./gates.ts";

/** A scheduler with a gate for all calls, which has no room, and one for each host. */
function fullScheduler(options?) {
  const [all, hosts] = [new ManualGate(options), new ManualGate({ by: "host" })];
  all.room().free = 0;
  return { all, hosts, scheduler: new Scheduler([all, hosts]) };
}

Deno.test("a request for an aborted call throws the reason, and leaves no resource in use", () => {
  const gate = new ManualGate();
  const reason = new Error("gone");
  const thrown = assertThrows(() => new Scheduler([gate]).request(callFor({}, AbortSignal.abort(reason))));
  assertStrictEquals(thrown, reason);
  assertEquals(gate.room().users, 0);
});

Deno.test("a permit is idle until it is scheduled, and again once it is turned away", () => {
  const { scheduler } = fullScheduler();
  const permit = scheduler.request(callFor());
  assertEquals(permit.state, "idle");
  scheduler.schedule(permit, () => Promise.resolve());
  assertEquals(permit.state, "waiting");
  scheduler.turnAway(permit, () => new Error("refused"));
  assertEquals(permit.state, "idle");
});

Deno.test("a permit whose call aborts after the grant is unusable", () => {
  const controller = new AbortController();
  const { permit } = unconfirmed(new Scheduler([new ManualGate()]), {}, controller.signal);
  controller.abort(new Error("gone"));
  assertThrows(() => permit.throwIfUnusable(), Error, "gone");
});

Deno.test("an attempt that aborts while it waits is refused with the signal's reason", async () => {
  using time = fakeTime();
  const controller = new AbortController();
  const { result } = attempt(fullScheduler().scheduler, {}, controller.signal);
  controller.abort(new Error("gone"));
  await flush(time);
  assertStrictEquals(result.error, controller.signal.reason);
});

Deno.test("an attempt that finds the queue full hears of it at once", () => {
  const { permit, onTurn } = unconfirmed(fullScheduler({ maxQueue: 0 }).scheduler);
  assertEquals(onTurn.calls.length, 1);
  assertThrows(() => permit.throwIfUnusable(), QueueFullError);
});

Deno.test("an attempt starts at once, although one with another key is about to start", () => {
  const { all, scheduler } = fullScheduler();
  all.room().free = 2;
  unconfirmed(scheduler, { host: "a" });
  assertEquals(attempt(scheduler, { host: "b" }).permit.state, "started");
});

Deno.test("a requeued attempt gives what it was granted to a call that waits for it", () => {
  const [tenants, hosts] = [new ManualGate({ by: "tenant" }), new ManualGate({ by: "host" })];
  const scheduler = new Scheduler([tenants, hosts]);
  const refused = unconfirmed(scheduler, { tenant: "acme", host: "a" });
  const other = unconfirmed(scheduler, { tenant: "acme", host: "b" });
  // The host is the more widely shared, so the refused attempt will not wait in the other's line.
  for (const tenant of ["x", "y"]) unconfirmed(scheduler, { tenant, host: "a" });
  // The host turns out to have had no room for the grant.
  hosts.room("a").free--;
  scheduler.requeue(refused.permit, refused.onTurn);
  assertEquals(refused.permit.state, "waiting");
  assertEquals(other.permit.state, "granted");
});

Deno.test("a requeued attempt keeps its rank, and is reported as queued only once", async () => {
  using time = fakeTime();
  const onEvent = recorder();
  const { all, scheduler } = fullScheduler({ onEvent });
  const earlier = unconfirmed(scheduler, { host: "a" });
  const later = unconfirmed(scheduler, { host: "b" });
  all.room().setFree(1);
  await flush(time);
  all.room().free--;
  scheduler.requeue(earlier.permit, earlier.onTurn);
  assertEquals(onEvent.types(), ["queued", "queued"]);

  all.room().setFree(1);
  assertEquals(earlier.permit.state, "granted");
  assertEquals(later.permit.state, "waiting");
});

Deno.test("once a call that was put back has left, its queue holds no more than maxQueue", async () => {
  using time = fakeTime();
  const { all, scheduler } = fullScheduler({ maxQueue: 1 });
  all.room().free = 1;
  const back = unconfirmed(scheduler, { host: "a" });
  all.setPaused(true);
  scheduler.putBack(back.permit, back.onTurn);
  const fitting = attempt(scheduler, { host: "b" });
  scheduler.turnAway(back.permit, () => new Error("refused"));
  const extra = attempt(scheduler, { host: "c" });
  await flush(time);
  assertEquals(fitting.permit.state, "waiting");
  assertInstanceOf(extra.result.error, QueueFullError);
});

Deno.test("refuseAll gives each call that needs the resource an error of its own, whatever it waits for", async () => {
  using time = fakeTime();
  const { hosts, scheduler } = fullScheduler();
  const [one, two, elsewhere] = ["a", "a", "b"].map((host, id) => attempt(scheduler, { host, id }));
  hosts.room("a").queue.refuseAll(({ call }) => `refused ${call.args[0].id}`);
  await flush(time);
  assertEquals(one.result, { error: "refused 0" });
  assertEquals(two.result, { error: "refused 1" });
  assertEquals(elsewhere.permit.state, "waiting");
});

Deno.test("of three gates, a queueTimeout counts only the time that its own gate makes a call wait", async () => {
  using time = fakeTime();
  const all = new ManualGate({ queueTimeout: 100 });
  const [hosts, users] = [new ManualGate({ by: "host" }), new ManualGate({ by: "user" })];
  hosts.room("a").free = 0;
  const { result } = attempt(new Scheduler([users, hosts, all]), { host: "a", user: "ada" });
  await advance(time, 500);
  all.room().setFree(0);
  hosts.room("a").setFree(1);
  await advance(time, 99);
  assertEquals(result, {});
  await advance(time, 1);
  assertInstanceOf(result.error, TimeoutError);
});

Deno.test("calls that leave from the back of a queue do not restart the timer of its first", async () => {
  using time = fakeTime();
  const { scheduler } = fullScheduler({ queueTimeout: 100 });
  const [oldest, ...others] = Array.from({ length: 5 }, () => attempt(scheduler, { host: "a" }));
  {
    const startTimer = spy(setTimeout);
    using _timers = overlay("setTimeout", startTimer);
    for (const { permit } of others) scheduler.turnAway(permit, () => new Error("refused"));
    assertEquals(startTimer.calls.length, 0);
  }
  await advance(time, 100);
  assertInstanceOf(oldest.result.error, TimeoutError);
});

Deno.test("a wait that has no queueTimeout is not timed", () => {
  const { scheduler } = fullScheduler();
  const { now } = Date;
  let readings = 0;
  using _clock = replace(Date, "now", () => {
    readings++;
    return now();
  });
  const { permit } = attempt(scheduler, { host: "a" });
  assertEquals(permit.state, "waiting");
  assertEquals(readings, 0);
});

Deno.test("a resource that holds up no call is never asked to watch for room", async () => {
  using time = fakeTime();
  const { all, hosts, scheduler } = fullScheduler();
  all.room().free = 1;
  hosts.room("a").free = 0;
  const { permit, end } = attempt(scheduler, { host: "a" });
  assertEquals(hosts.room("a").watchedFor, [1]);
  hosts.room("a").setFree(2);
  await flush(time);
  assertEquals(permit.state, "started");
  end();
  assertEquals(all.room().watchedFor, []);
});

for (const order of ["first", "last"]) {
  Deno.test(`a lone call that two gates block waits for the one with a key, if that is ${order} in the stack`, () => {
    const { all, hosts } = fullScheduler();
    hosts.room("a").free = 0;
    attempt(new Scheduler(order === "first" ? [hosts, all] : [all, hosts]), { host: "a" });
    assertEquals({ all: all.room().queued, host: hosts.room("a").queued }, { all: 0, host: 1 });
  });
}

Deno.test("a waiting call changes queue as soon as a call of higher priority takes the room of its host", () => {
  const tokens = Object.assign(new ManualGate({ costBy: "tokens" }), { priorityOf: ({ args }) => args[0].priority });
  const [hosts, users] = [new ManualGate({ by: "host" }), new ManualGate({ by: "user" })];
  const scheduler = new Scheduler([users, hosts, tokens]);
  attempt(scheduler, { host: "a", user: "ada", tokens: 2, priority: 0 });
  assertEquals({ tokens: tokens.room().queued, host: hosts.room("a").queued }, { tokens: 1, host: 0 });
  attempt(scheduler, { host: "a", user: "bob", tokens: 1, priority: 1 });
  assertEquals({ tokens: tokens.room().queued, host: hosts.room("a").queued }, { tokens: 0, host: 1 });
});
