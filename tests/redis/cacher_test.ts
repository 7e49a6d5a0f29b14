import { assert, assertEquals, assertFalse, assertLess, assertRejects, assertStrictEquals } from "@std/assert";
import { delay } from "@std/async";
import { AsyncLocalStorage } from "node:async_hooks";
import { inspect } from "../../mod.ts";
import { counter, outcome, spy, throwing } from "../support/calls.ts";
import { until } from "./support/server.ts";
import { byId, manual, suite, times } from "./support/world.ts";

const test = await suite();
const USERS = { name: "users", keyFn: byId, ttl: 60_000 };
const LOCK = "test:v1:{cacher:users}:lock:s:ada";
const LINE = "test:v1:{cacher:users}:line:s:ada";
const ENTRY = "test:v1:{cacher:users}:entry:s:ada";

test.onEach("a cacher loads once for all who miss together, and then hits", async ({ replica }) => {
  const load = manual();
  const replicas = times(4, () => replica());
  const gets = replicas.map((shared) => shared.createCacher(load, USERS));
  const results = gets.flatMap((get) => times(5, () => get("ada")));
  const count = (type) => replicas.flatMap((shared) => shared.seen(type)).length;
  await until(() => count("joined") === 19);
  load.calls[0].resolve({ id: "ada" });
  assertEquals(await Promise.all(results), times(20, () => ({ id: "ada" })));
  assertEquals(load.calls.length, 1);
  assertEquals(count("miss"), 1);
  assertEquals(count("hit"), 0);
  assertEquals(await gets[3]("ada"), { id: "ada" });
  assertEquals(replicas[3].events.at(-1), { type: "hit", guard: "cacher", key: "ada" });
  assertEquals(inspect(gets[0]), [{ guard: "cacher", size: 0 }]);
});

test.onEach("a hit is one command, however many calls make it at once", async ({ replica }) => {
  const shared = replica({ onEvent: undefined });
  const get = shared.createCacher(counter(), USERS);
  await get("ada");
  await get("ada");
  shared.wire.sent = 0;
  assertEquals(await get("ada"), 1);
  assertEquals(shared.wire.sent, 1);
  assertEquals(await Promise.all(times(10_000, () => get("ada"))), times(10_000, () => 1));
  assertEquals(shared.wire.sent, 2);
});

test("the waiters of a process poll as one", async ({ replica }) => {
  const load = manual();
  const [loader, waiter] = [replica(), replica()];
  const gets = [loader, waiter].map((shared) => shared.createCacher(load, USERS));
  const results = [gets[0]("ada")];
  await until(() => load.calls.length);
  const start = Date.now();
  for (let wave = 0; wave < 100; wave++) {
    for (const get of gets) results.push(...times(20, () => get("ada")));
    await delay(2);
  }
  for (const { wire } of [loader, waiter]) assertLess(wire.sent, 12 + (Date.now() - start) / 45);
  load.calls[0].resolve("Ada");
  assertEquals(new Set(await Promise.all(results)), new Set(["Ada"]));
  assertEquals(load.calls.length, 1);
});

test("a cacher passes this and the arguments on, and takes plain values, throws and no keyFn", async ({ replica }) => {
  const shared = replica();
  const object = {
    base: 40,
    add: shared.createCacher(function (more) {
      return this.base + more;
    }, { name: "sum", ttl: 60_000 }),
  };
  assertEquals([await object.add(2), await object.add(3)], [42, 42]);
  assertEquals(await outcome(shared.createCacher(throwing(undefined), USERS)("ada")), { error: undefined });
});

test("a value expires after its ttl, which may be computed", async ({ replica, redis }) => {
  const ttl = spy((_value, id) => id === "ada" ? 30.5 : 60_000);
  const get = replica().createCacher(counter(), { ...USERS, ttl });
  assertEquals([await get("ada"), await get("bob")], [1, 2]);
  assertEquals(ttl.calls, [[1, "ada"], [2, "bob"]]);
  await delay(40);
  assertEquals(await redis.exists(ENTRY), 0);
  assertEquals([await get("ada"), await get("bob")], [3, 2]);
});

test("a ttl of 0 stores nothing, and one that never ends rejects the call", async ({ replica, redis }) => {
  const get = replica().createCacher(counter(), { ...USERS, ttl: 0 });
  assertEquals([await get("ada"), await get("ada")], [1, 2]);
  const endless = replica().createCacher(counter(), { ...USERS, ttl: () => Infinity });
  await assertRejects(() => endless("ada"), RangeError, "The result of ttl");
  assertEquals(await redis.exists(ENTRY, LOCK), 0);
});

test("a value that shouldCache refuses reaches its callers and outdates the stale one", async ({ replica, redis }) => {
  const options = { ...USERS, ttl: 0, staleIfError: 60_000, shouldCache: (value) => value === 1 };
  const get = replica().createCacher(counter(), options);
  await get("ada");
  assertEquals(await redis.exists(ENTRY), 1);
  assertEquals(await Promise.all([get("ada"), get("ada")]), [2, 2]);
  assertEquals(await redis.exists(ENTRY), 0);
});

test("when the loader fails, its own callers share the error and another process takes over", async ({ replica }) => {
  const load = manual();
  const other = replica();
  const get = replica().createCacher(load, USERS);
  const first = outcome(get("ada"));
  await until(() => load.calls.length);
  const elsewhere = other.createCacher(load, USERS)("ada");
  await until(() => other.seen("joined").length);
  const late = outcome(get("ada"));
  load.calls[0].reject(401);
  assertEquals([await first, await late], [{ error: 401 }, { error: 401 }]);
  await until(() => load.calls.length === 2);
  load.calls[1].resolve("Ada");
  assertEquals(await elsewhere, "Ada");
});

for (const [ending, end] of [["fails", "reject"], ["stores nothing", "resolve"]]) {
  test(`after a load that ${ending}, processes load in the order in which they came`, async ({ replica, redis }) => {
    const load = manual();
    const gets = times(3, () => replica().createCacher(load, { ...USERS, shouldCache: () => false }));
    const results = [outcome(gets[0]("ada", "busy")).then(() => outcome(gets[0]("ada", "busy again")))];
    await until(() => load.calls.length);
    for (const place of [1, 2]) {
      results.push(outcome(gets[place]("ada", place)));
      await until(async () => await redis.hlen(LINE) === place);
    }
    for (let turn = 0; turn < 4; turn++) (await until(() => load.calls[turn]))[end]();
    await Promise.all(results);
    assertEquals(load.calls.map(({ args }) => args[1]), ["busy", 1, 2, "busy again"]);
    assertEquals(await redis.exists(LINE, LOCK), 0);
  });
}

test("a process leaves the line with a value or its last waiter, and loses its place if silent", async ({ replica, redis }) => {
  const load = manual();
  const replicas = [replica(), replica(), replica(), replica({ lease: 300 })];
  const [first, served, leaving, silent] = replicas.map((shared) => shared.createCacher(load, USERS));
  const results = [first("ada")];
  await until(() => load.calls.length);
  const controller = new AbortController();
  results.push(served("ada"), outcome(leaving("ada", controller.signal)), silent("ada"));
  await until(async () => await redis.hlen(LINE) === 3);
  replicas[3].wire.hold();
  controller.abort();
  await until(async () => await redis.hlen(LINE) === 1, 5_000);
  load.calls[0].resolve("Ada");
  assertEquals(await results[1], "Ada");
  assertEquals(await redis.exists(LINE), 0);
  replicas[3].wire.flow();
  await Promise.all(results);
});

test("a load that outlasts the lease keeps its lock", async ({ replica }) => {
  const load = manual();
  const [get, other] = times(2, () => replica({ lease: 900 }).createCacher(load, USERS));
  const results = [get("ada")];
  await until(() => load.calls.length);
  results.push(other("ada"));
  await delay(1_300);
  load.calls[0].resolve("Ada");
  assertEquals(load.calls.length, 1);
  assertEquals(await Promise.all(results), ["Ada", "Ada"]);
});

test("a loader that lost its lease stops renewing and never overwrites its successor", async ({ replica }) => {
  const load = manual();
  const stalled = replica({ lease: 150 });
  const first = stalled.createCacher(load, USERS)("ada");
  await until(() => load.calls.length);
  stalled.wire.hold();
  const get = replica().createCacher(() => "new", USERS);
  assertEquals(await get("ada"), "new");
  stalled.wire.flow();
  await until(() => !stalled.wire.pending);
  const { sent } = stalled.wire;
  await delay(120);
  assertEquals(stalled.wire.sent, sent);
  load.calls[0].resolve("old");
  assertEquals([await first, await get("ada")], ["old", "new"]);
});

test("staleWhileRevalidate serves at once while one refresh runs for all", async ({ replica }) => {
  const load = manual();
  const options = { ...USERS, ttl: (value) => value === "old" ? 0 : 60_000, staleWhileRevalidate: 60_000 };
  const replicas = [replica(), replica()];
  await replica().createCacher(() => "old", options)("ada");
  const gets = replicas.map((shared) => shared.createCacher(load, options));
  const controller = new AbortController();
  for (const get of [...gets, ...gets]) assertEquals(await get("ada", controller.signal), "old");
  controller.abort();
  assertEquals(load.calls.length, 1);
  assertFalse(load.calls[0].args[1].aborted);
  assertEquals(replicas.map((shared) => shared.events.map(({ type }) => type)), times(2, () => ["stale", "stale"]));
  load.calls[0].resolve("new");
  await until(async () => await gets[1]("ada") === "new");
  assertEquals(load.calls.length, 1);
});

test("a refresh runs once for a call, even if the one who found the value stale has left", async ({ replica }) => {
  const options = { ...USERS, ttl: 0, staleWhileRevalidate: 60_000 };
  await replica().createCacher(() => "old", options)("ada");
  const load = spy(throwing("down"));
  const shared = replica();
  const get = shared.createCacher(load, options);
  const controller = new AbortController();
  shared.wire.mute();
  outcome(get("ada", controller.signal));
  await until(() => shared.wire.held);
  controller.abort();
  const late = get("ada");
  shared.wire.flow();
  assertEquals(await late, "old");
  await until(() => shared.seen("refreshFailed").length && !shared.wire.pending);
  assertEquals(load.calls, [["ada"]]);
});

test("a failed refresh is reported, and leaves the stale value", async ({ replica }) => {
  const options = { ...USERS, ttl: 0, staleWhileRevalidate: 60_000 };
  await replica().createCacher(() => "old", options)("ada");
  const shared = replica();
  const get = shared.createCacher(throwing("down"), options);
  for (const failures of [1, 2]) {
    assertEquals(await get("ada"), "old");
    await until(() => shared.seen("refreshFailed").length === failures);
  }
  assertEquals(shared.events.at(-1), { type: "refreshFailed", guard: "cacher", key: "ada", error: "down" });
});

test("staleIfError stands in for a failed load in every process", async ({ replica }) => {
  const options = { ...USERS, ttl: 0, staleIfError: 60_000 };
  await replica().createCacher(() => "old", options)("ada");
  const replicas = [replica(), replica()];
  const results = replicas.map((shared) => shared.createCacher(throwing("down"), options)("ada"));
  assertEquals(await Promise.all(results), ["old", "old"]);
  for (const { events } of replicas) assertEquals(events.slice(-2).map(({ type }) => type), ["refreshFailed", "stale"]);
});

test("both stale windows end, counted from expiry", async ({ replica }) => {
  await replica().createCacher(() => "old", { ...USERS, ttl: 0, staleIfError: 60_000 })("ada");
  await delay(30);
  const brief = replica().createCacher(throwing("down"), { ...USERS, staleWhileRevalidate: 20, staleIfError: 20 });
  assertEquals(await outcome(brief("ada")), { error: "down" });
  const slow = replica().createCacher(() => delay(250).then(throwing("late")), { ...USERS, staleIfError: 250 });
  assertEquals(await outcome(slow("ada")), { error: "late" });
});

test("a load is aborted only when its last caller leaves, and then frees the lock", async ({ replica, redis }) => {
  const load = manual();
  const get = replica().createCacher(load, USERS);
  const [one, two] = times(2, () => new AbortController());
  const first = outcome(get("ada", { signal: one.signal }));
  await until(() => load.calls.length);
  const second = outcome(get("ada", { signal: two.signal }));
  const { signal } = load.calls[0].args[1];
  one.abort("one");
  assertEquals(await first, { error: "one" });
  assertFalse(signal.aborted);
  two.abort("two");
  assertEquals(await second, { error: "two" });
  assertEquals(signal.reason, "two");
  load.calls[0].resolve("abandoned");
  await until(async () => !await redis.exists(LOCK));
  assertEquals(await redis.exists(ENTRY), 0);
});

test("a caller with no signal keeps the load alive, and work that won is never aborted", async ({ replica }) => {
  const load = manual();
  const get = replica().createCacher(load, USERS);
  const controller = new AbortController();
  const results = [outcome(get("ada", controller.signal))];
  await until(() => load.calls.length);
  results.push(get("ada"));
  controller.abort("left");
  load.calls[0].resolve("Ada");
  assertEquals(await Promise.all(results), [{ error: "left" }, "Ada"]);
  assertFalse(load.calls[0].args[1].aborted);
});

test("a call aborted before Redis answers starts nothing and leaves no lock", async ({ replica, redis }) => {
  const load = spy();
  const shared = replica();
  const controller = new AbortController();
  shared.wire.mute();
  const result = outcome(shared.createCacher(load, USERS)("ada", controller.signal));
  await until(() => shared.wire.held);
  controller.abort("left");
  assertEquals(await result, { error: "left" });
  shared.wire.flow();
  await until(async () => !await redis.exists(LOCK));
  assertEquals(load.calls, []);
});

test("polling stops when the last waiter leaves", async ({ replica }) => {
  const load = manual();
  const loading = replica().createCacher(load, USERS)("ada");
  await until(() => load.calls.length);
  const shared = replica();
  const controller = new AbortController();
  const result = outcome(shared.createCacher(load, USERS)("ada", controller.signal));
  await until(() => shared.wire.sent > 2 && !shared.wire.pending);
  controller.abort("left");
  const { sent } = shared.wire;
  await delay(100);
  assertEquals(await result, { error: "left" });
  assertEquals(shared.wire.sent, sent);
  load.calls[0].resolve();
  await loading;
});

test("a load that takes over has the arguments and context of a caller who still waits", async ({ replica }) => {
  const context = new AsyncLocalStorage();
  const load = manual();
  const loading = outcome(replica().createCacher(load, USERS)("ada"));
  await until(() => load.calls.length);
  const shared = replica();
  const get = shared.createCacher((_id, who) => ({ who, context: context.getStore() }), USERS);
  const controller = new AbortController();
  outcome(context.run("first", () => get("ada", "first", controller.signal)));
  const second = context.run("second", () => get("ada", "second"));
  await until(() => shared.seen("joined").length === 2);
  controller.abort();
  load.calls[0].reject("down");
  assertEquals(await second, { who: "second", context: "second" });
  await loading;
});

test("a hook that throws or calls back in changes no outcome", async ({ replica }) => {
  const inner = [];
  const get = replica().createCacher(counter(), {
    ...USERS,
    onEvent({ type }) {
      if (type === "miss") inner.push(get("ada"));
      throw new Error("broken hook");
    },
  });
  assertStrictEquals(await get("ada"), 1);
  assert(inner.length);
  assertEquals(await Promise.all(inner), [1]);
});

test("shouldCache is awaited, and a load that nobody awaits may fail", async ({ replica }) => {
  const get = replica().createCacher(counter(), { ...USERS, shouldCache: (value) => Promise.resolve(value > 1) });
  assertEquals([await get("ada"), await get("ada"), await get("ada")], [1, 2, 2]);

  const fn = spy(throwing("down"));
  const failing = replica().createCacher(fn, USERS);
  failing("bob");
  assertEquals(await outcome(failing("bob")), { error: "down" });
  assertEquals(fn.calls.length, 1);
});
