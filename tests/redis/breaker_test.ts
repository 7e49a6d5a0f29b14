import { assertEquals, assertGreater, assertLessOrEqual, assertRejects } from "@std/assert";
import { delay } from "@std/async";
import { BreakerOpenError, createBreaker, createLimiter, inspect } from "../../mod.ts";
import { outcome, throwing } from "../support/calls.ts";
import { until } from "./support/server.ts";
import { byId, manual, suite, times } from "./support/world.ts";

const test = await suite();
const BACKEND = { name: "backend", minCalls: 1, cooldown: 60_000 };
const CIRCUIT = "test:v1:{breaker:backend}:circuit";

/** Fails for "bad", calls a function, and returns anything else. */
function backend(what) {
  if (what === "bad") throw what;
  return typeof what === "function" ? what() : what;
}

const stateOf = (read) => inspect(read)[0].state;
const isRefused = async (promise) => (await outcome(promise)).error instanceof BreakerOpenError;

/** Opens the circuit with a cooldown that is already over. */
async function openAndCool(replica) {
  await outcome(replica().createBreaker(backend, { ...BACKEND, cooldown: 1 })("bad"));
  await delay(3);
}

test.onEach("the failures of all processes open one breaker for all", async ({ replica }) => {
  const replicas = times(4, () => replica());
  const reads = replicas.map((shared) => shared.createBreaker(backend, { ...BACKEND, minCalls: 4 }));
  for (const [index, what] of ["bad", "good", "good"].entries()) await outcome(reads[index](what));
  assertEquals(await outcome(reads[3]("bad")), { error: "bad" });
  assertEquals(reads.map(stateOf), ["closed", "closed", "closed", "open"]);
  const error = await assertRejects(() => reads[0]("good"), BreakerOpenError);
  assertGreater(error.retryAfter, 30_000);
  assertLessOrEqual(error.retryAfter, 60_000);
  assertEquals(replicas[0].events, [
    { type: "breaker", guard: "breaker", key: undefined, state: "open" },
    { type: "refused", guard: "breaker", key: undefined, error },
  ]);
});

test("it stays closed below the failure rate, and counts each key apart", async ({ replica }) => {
  const read = replica().createBreaker((_key, what) => backend(what), { name: "backend", keyFn: byId });
  for (let call = 0; call < 11; call++) await outcome(read("1", call < 6 ? "good" : "bad"));
  for (let call = 0; call < 10; call++) assertEquals(await outcome(read(1, "bad")), { error: "bad" });
  assertEquals([await isRefused(read(1)), await isRefused(read("1"))], [true, false]);
});

test("results leave the window, which stays small", async ({ replica, redis }) => {
  const options = { ...BACKEND, minCalls: 2, failureRate: 1, window: 50 };
  const brief = replica().createBreaker(backend, options);
  for (let call = 0; call < 3; call++) {
    assertEquals(await outcome(brief("bad")), { error: "bad" });
    await delay(60);
  }
  const read = replica().createBreaker(backend, { ...options, minCalls: Infinity, window: 3_600_000 });
  for (let call = 0; call < 50; call++) await read();
  const { calls, failures, first, last } = await redis.hgetall(CIRCUIT);
  assertEquals({ calls, failures, first, last }, { calls: "51", failures: "1", first: "3", last: "3" });
});

test("a call slower than the window still counts", async ({ replica, redis }) => {
  const read = replica().createBreaker(backend, BACKEND);
  await replica().resetBreaker(read);
  await outcome(read(() => redis.flushall().then(throwing("bad"))));
  assertEquals(stateOf(read), "open");
});

test("isFailure and isBadResult decide, and one that throws counts nothing", async ({ replica }) => {
  const isBadResult = (value) => value === "boom" ? throwing(value)() : value === 503;
  const read = replica().createBreaker(backend, { ...BACKEND, isFailure: () => false, isBadResult });
  assertEquals([await outcome(read("bad")), await outcome(read("boom"))], [{ error: "bad" }, { error: "boom" }]);
  assertEquals(stateOf(read), "closed");
  assertEquals(await read(503), 503);
  assertEquals(stateOf(read), "open");
});

test.onEach("probes are counted in all, and all must pass", async ({ replica }) => {
  await openAndCool(replica);
  const work = manual();
  const reads = times(4, () => replica().createBreaker(work, { ...BACKEND, probes: 2 }));
  let refused = 0;
  const results = times(12, async (index) => await isRefused(reads[index % 4]()) && refused++);
  await until(() => refused === 10 && work.calls.length === 2);
  assertEquals(reads.map(stateOf), times(4, () => "half-open"));
  work.calls[0].resolve();
  await delay(20);
  await assertRejects(reads[0], BreakerOpenError);
  work.calls[1].resolve();
  await Promise.all(results);
  assertEquals(await replica().createBreaker(backend, BACKEND)("good"), "good");
});

test("a failed probe opens it again, and the other probe is then ignored", async ({ replica }) => {
  await openAndCool(replica);
  const work = manual();
  const read = replica().createBreaker(backend, { ...BACKEND, probes: 2 });
  const slow = read(work);
  await until(() => work.calls.length);
  await outcome(read("bad"));
  work.calls[0].resolve();
  await slow;
  await assertRejects(read, BreakerOpenError);
});

test("inspect shows the cooldown passing, and a passed probe is reported", async ({ replica }) => {
  const shared = replica();
  const read = shared.createBreaker(backend, { ...BACKEND, cooldown: 30 });
  await outcome(read("bad"));
  await until(() => stateOf(read) === "half-open");
  await until(async () => !await isRefused(read()));
  assertEquals(shared.seen("breaker").map(({ state }) => state), ["open", "half-open", "closed"]);
});

test("a result from before it opened neither closes it nor counts afterwards", async ({ replica }) => {
  const work = manual();
  const read = replica().createBreaker(backend, BACKEND);
  const early = times(2, () => outcome(read(work)));
  await until(() => work.calls.length === 2);
  await openAndCool(replica);
  const probe = read(work);
  await until(() => work.calls.length === 3);
  work.calls[0].resolve();
  await early[0];
  assertEquals(stateOf(read), "half-open");
  work.calls[2].resolve();
  await probe;
  work.calls[1].reject("bad");
  await early[1];
  assertEquals(await read("good"), "good");
});

test("an aborted call never counts, and an aborted probe frees its place", async ({ replica }) => {
  const work = manual();
  const read = replica().createBreaker(backend, BACKEND);
  for (const index of [0, 1]) {
    const controller = new AbortController();
    const result = outcome(read(work, controller.signal));
    await until(() => work.calls[index]);
    controller.abort("left");
    assertEquals(await result, { error: "left" });
    if (index === 0) work.calls[0].reject("aborted");
    assertEquals(await read("good", new AbortController().signal), "good");
    await openAndCool(replica);
  }
  work.calls[1].reject("aborted");
});

test("a probe keeps its place past the lease, but not once its process is silent", async ({ replica }) => {
  await openAndCool(replica);
  const work = manual();
  const prober = replica({ lease: 900 });
  const probe = prober.createBreaker(work, BACKEND)();
  const read = replica().createBreaker(backend, BACKEND);
  await until(() => work.calls.length);
  await delay(1_300);
  await assertRejects(read, BreakerOpenError);
  prober.wire.hold();
  await until(async () => !await isRefused(read()));
  prober.wire.flow();
  work.calls[0].resolve();
  await probe;
});

test("a probe that hangs for a cooldown frees its place", async ({ replica }) => {
  await openAndCool(replica);
  const work = manual();
  const read = replica({ lease: 90 }).createBreaker(backend, { ...BACKEND, cooldown: 150 });
  const hung = outcome(read(work));
  await until(() => work.calls.length);
  await until(async () => !await isRefused(read()));
  work.calls[0].reject("bad");
  await hung;
  assertEquals(stateOf(read), "closed");
});

for (const key of ["a", undefined]) {
  test(`resetBreaker closes ${key ? "one key" : "all keys"} for all, and disowns earlier calls`, async ({ replica }) => {
    const work = manual();
    const shared = replica();
    const options = { ...BACKEND, keyFn: (_what, id) => id };
    const [read, other] = [shared, replica()].map((each) => each.createBreaker(backend, options));
    assertEquals(await shared.resetBreaker(read, key), false);
    const early = outcome(other(work, "a"));
    await until(() => work.calls.length);
    for (const id of ["a", "b"]) await outcome(read("bad", id));
    assertEquals([await shared.resetBreaker(read, key), await shared.resetBreaker(read, key)], [true, false]);
    assertEquals(stateOf(read), key ? "open" : "closed");
    work.calls[0].reject("bad");
    await early;
    assertEquals([await isRefused(other("good", "a")), await isRefused(other("good", "b"))], [false, !!key]);
    assertEquals(await shared.resetBreaker(read, key), true);
  });
}

test("what a process saw of a key is forgotten with the circuit", async ({ replica }) => {
  const work = manual();
  const read = replica().createBreaker(backend, { ...BACKEND, window: 10, cooldown: 10, keyFn: (_what, id) => id });
  const running = read(work, "running");
  await read("good", "closed");
  await outcome(read("bad", "open"));
  await delay(50);
  await read("good", "other");
  assertEquals(stateOf(read), "closed");
  work.calls[0].resolve();
  await running;
});

test("no breaker counts a limiter's refusal, a bad key or a StoreError", async ({ replica }) => {
  const work = manual();
  const full = { name: "full", concurrency: 1, maxQueue: 0 };
  const local = createLimiter(work, full);
  const holding = [local(), replica().createLimiter(work, full)()];
  await until(() => work.calls.length === 2);
  const broken = replica({ whenDown: "reject" });
  broken.wire.fail();
  const inners = [
    [local, "QueueFullError"],
    [replica().createLimiter(work, full), "QueueFullError"],
    [replica().createLimiter(work, { ...full, maxQueue: 1, queueTimeout: 1 }), "TimeoutError"],
    [replica().createLimiter(work, { ...full, keyFn: () => ({}) }), "TypeError"],
    [replica().createRateLimiter(work, { name: "api", limit: 1, interval: 1, costFn: () => 2 }), "RangeError"],
    [broken.createLimiter(work, full), "StoreError"],
    [broken.createCacher(work, { name: "users", ttl: 1 }), "StoreError"],
  ];
  for (const [inner, name] of inners) {
    for (const read of [createBreaker(inner, BACKEND), replica().createBreaker(inner, BACKEND)]) {
      assertEquals((await outcome(read())).error.name, name);
      assertEquals(stateOf(read), "closed");
    }
  }
  for (const call of work.calls) call.resolve();
  await Promise.all(holding);
});

test("isBadResult is awaited", async ({ replica }) => {
  const call = replica().createBreaker(byId, { ...BACKEND, isBadResult: (value) => Promise.resolve(value === "bad") });
  assertEquals([await call("good"), await call("bad")], ["good", "bad"]);
  await assertRejects(() => call("good"), BreakerOpenError);
});
