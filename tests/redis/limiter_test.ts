import { assertEquals, assertInstanceOf, assertLess, assertLessOrEqual, assertRejects } from "@std/assert";
import { delay } from "@std/async";
import { AsyncLocalStorage } from "node:async_hooks";
import { inspect, QueueFullError, TimeoutError } from "../../mod.ts";
import { outcome, spy, throwing } from "../support/calls.ts";
import { until } from "./support/server.ts";
import { byId, manual, suite, times } from "./support/world.ts";

const test = await suite();
const ONE = { name: "db", concurrency: 1 };
const LINE = "test:v1:{limiter:db}:line";

/** Takes the only slot in a replica of its own, and returns the function that frees it. */
async function occupy(replica, options = ONE) {
  const work = manual();
  const done = replica.createLimiter(work, options)();
  await until(() => work.calls.length);
  return () => (work.calls[0].resolve(), done);
}

test.onEach("a limiter holds for all processes together, and leaves nothing behind", async ({ replica, redis }) => {
  let running = 0;
  let most = 0;
  async function work(id) {
    most = Math.max(most, ++running);
    await until(() => most >= 3);
    await delay(2);
    running--;
    if (id % 5 === 0) throw id;
    return id;
  }
  const limited = times(4, () => replica().createLimiter(work, { name: "db", concurrency: 3 }));
  const results = await Promise.all(times(60, (id) => outcome(limited[id % 4](id))));
  assertEquals(results, times(60, (id) => id % 5 ? { value: id } : { error: id }));
  assertEquals(most, 3);
  assertEquals(await redis.keys("*"), []);
  assertEquals(inspect(limited[0]), [{ guard: "limiter", running: 0, queued: 0 }]);
});

test("each key has its own slots, and a limit may be infinite", async ({ replica }) => {
  const work = manual();
  const keyed = replica().createLimiter(work, { ...ONE, keyFn: byId });
  const free = replica().createLimiter(work, { name: "free", concurrency: Infinity });
  const results = [keyed(1), keyed("1"), keyed(1), ...times(600, () => free())];
  await until(() => work.calls.length === 602);
  assertEquals(inspect(keyed), [{ guard: "limiter", running: 2, queued: 1 }]);
  for (const call of work.calls) call.resolve();
  await until(() => work.calls.length === 603);
  work.calls[602].resolve();
  await Promise.all(results);
});

test("waiters start by priority and then in order, each in its own context", async ({ replica }) => {
  const context = new AsyncLocalStorage();
  const free = await occupy(replica());
  const shared = replica();
  const started = [];
  const limited = shared.createLimiter((id) => started.push(id + context.getStore()), {
    ...ONE,
    priorityFn: (_id, priority) => priority,
  });
  const call = (id, priority) => context.run(id, limited, id, priority);
  const results = [call("a", 0), call("b", 1), call("c", 0)];
  await until(() => shared.seen("queued").length === 3);
  results.push(call("d", 2), call("e", 0));
  await free();
  await Promise.all(results);
  assertEquals(started, ["dd", "bb", "aa", "cc", "ee"]);
});

test("a process with a backlog does not starve one with a single call", async ({ replica, redis }) => {
  const work = manual();
  const [busy, quiet] = times(2, () => replica().createLimiter(work, ONE));
  const results = times(4, () => busy("busy"));
  await until(() => work.calls.length);
  results.push(quiet("quiet"));
  await until(() => redis.exists(LINE));
  for (let index = 0; index < 5; index++) (await until(() => work.calls[index])).resolve();
  await Promise.all(results);
  assertEquals(work.calls.map(({ args }) => args[0]), ["busy", "quiet", "busy", "busy", "busy"]);
});

test("slots that come free together are dealt round the processes that wait", async ({ replica, redis }) => {
  const options = { name: "db", concurrency: 6 };
  const [held, work] = [manual(), manual()];
  const holder = replica().createLimiter(held, options);
  const results = times(6, () => holder());
  await until(() => held.calls.length === 6);
  for (const [id, count] of [["a", 6], ["b", 1], ["c", 6]]) {
    const limited = replica().createLimiter(work, options);
    const before = await redis.hlen(LINE);
    results.push(...times(count, () => limited(id)));
    await until(async () => await redis.hlen(LINE) > before);
  }
  for (const call of held.calls) call.resolve();
  await until(() => work.calls.length === 6);
  const share = (id) => work.calls.filter(({ args }) => args[0] === id).length;
  assertEquals(share("b"), 1);
  assertLessOrEqual(Math.max(share("a"), share("c")), 4);
  for (let index = 0; index < 13; index++) (await until(() => work.calls[index])).resolve();
  await Promise.all(results);
});

test("a slot is renewed while its work runs, even after the caller left", async ({ replica }) => {
  const work = manual();
  const [first, second] = times(2, () => replica({ lease: 900 }).createLimiter(work, ONE));
  const controller = new AbortController();
  const left = outcome(first(controller.signal));
  await until(() => work.calls.length);
  controller.abort("left");
  assertEquals(await left, { error: "left" });
  const waiting = second();
  await delay(1_300);
  assertEquals(work.calls.length, 1);
  work.calls[0].resolve();
  (await until(() => work.calls[1])).resolve();
  await waiting;
});

test("a silent process loses its slot and its place in line", async ({ replica, redis }) => {
  const [holder, waiter] = times(2, () => replica({ lease: 400 }));
  const free = await occupy(holder);
  const waiting = waiter.createLimiter(() => "late", ONE)();
  await until(() => redis.exists(LINE));
  for (const { wire } of [holder, waiter]) wire.hold();
  assertEquals(await replica().createLimiter(() => "mine", ONE)(), "mine");
  for (const { wire } of [holder, waiter]) wire.flow();
  await free();
  assertEquals(await waiting, "late");
});

test("maxQueue and queueTimeout count only calls that Redis refused", async ({ replica }) => {
  assertEquals(await replica().createLimiter(byId, { ...ONE, maxQueue: 0, queueTimeout: 0 })("free"), "free");
  const work = manual();
  const shared = replica();
  const limited = shared.createLimiter(work, { name: "db", concurrency: 2, maxQueue: 1, queueTimeout: 30 });
  const results = times(4, () => outcome(limited()));
  assertInstanceOf((await results[3]).error, QueueFullError);
  assertInstanceOf((await results[2]).error, TimeoutError);
  assertEquals(shared.events.map(({ type }) => type), ["queued", "refused", "timeout"]);
  await assertRejects(replica().createLimiter(work, { name: "db", concurrency: 2, maxQueue: 0 }), QueueFullError);
  for (const call of work.calls) call.resolve("done");
  assertEquals(await Promise.all(results.slice(0, 2)), times(2, () => ({ value: "done" })));
});

test("a slot is free for others as soon as its call settles", async ({ replica }) => {
  const limited = [throwing("down"), byId].map((fn) => replica().createLimiter(fn, { ...ONE, maxQueue: 0 }));
  for (let round = 0; round < 10; round++) {
    assertEquals(await outcome(limited[0]()), { error: "down" });
    assertEquals(await limited[1](round), round);
  }
});

test("aborted waiters start nothing, and their process leaves the line", async ({ replica, redis }) => {
  const free = await occupy(replica());
  const work = spy();
  const shared = replica();
  const limited = shared.createLimiter(work, ONE);
  const controller = new AbortController();
  const results = times(20_000, () => outcome(limited(controller.signal)));
  await until(() => shared.seen("queued").length === 20_000);
  const start = Date.now();
  shared.wire.sent = 0;
  await delay(200);
  assertLess(shared.wire.sent, 10 + (Date.now() - start) / 45);
  controller.abort("left");
  assertEquals(new Set((await Promise.all(results)).map(({ error }) => error)), new Set(["left"]));
  await until(async () => !await redis.exists(LINE), 5_000);
  await free();
  assertEquals(work.calls, []);
});

test("a slot that comes for a caller who has left goes to the next, or back", async ({ replica, redis }) => {
  const work = spy(byId);
  const shared = replica();
  const limited = shared.createLimiter(work, ONE);
  for (const follower of [true, false]) {
    const [early, late] = times(2, () => new AbortController());
    shared.wire.mute();
    outcome(limited("early", early.signal));
    outcome(limited("late", late.signal));
    early.abort();
    await until(() => shared.wire.held);
    late.abort();
    const next = follower && limited("next");
    shared.wire.flow();
    await next;
    await until(async () => !(await redis.keys("*")).length, 5_000);
  }
  assertEquals(work.calls, [["next"]]);
});

test("a caller who leaves while Redis refuses it is neither queued nor refused", async ({ replica, redis }) => {
  const free = await occupy(replica());
  for (const maxQueue of [0, 1]) {
    const shared = replica();
    const controller = new AbortController();
    shared.wire.mute();
    outcome(
      shared.createLimiter(byId, { ...ONE, maxQueue })(controller.signal),
    );
    await until(() => shared.wire.held);
    controller.abort();
    shared.wire.flow();
    await until(async () => !await redis.exists(LINE), 5_000);
    assertEquals(shared.events, []);
  }
  await free();
});

test("running calls are put back on record after a flush", async ({ replica, redis }) => {
  const free = await occupy(replica({ lease: 900 }));
  await redis.flushall();
  await until(async () => (await redis.keys("*")).length);
  await assertRejects(replica().createLimiter(byId, { ...ONE, maxQueue: 0 }), QueueFullError);
  await free();
});

test("a command that a client sends twice, or out of order, neither takes nor frees a slot", async ({ replica }) => {
  const work = manual();
  const shared = replica();
  const limited = shared.createLimiter(work, { name: "db", concurrency: 2 });
  const probe = replica().createLimiter(byId, { name: "db", concurrency: 2, maxQueue: 0 });
  const sends = [];
  shared.wire.intercept((send) => (sends.push(send), send().then(send)));
  const results = [limited()];
  await until(() => work.calls.length);
  assertEquals(await probe("free"), "free");
  const first = sends.at(-1);
  results.push(limited());
  await until(() => work.calls.length === 2);
  await first();
  await assertRejects(probe, QueueFullError);
  for (const call of work.calls) call.resolve();
  await Promise.all(results);
});
