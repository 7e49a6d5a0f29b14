import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import {
  createBreaker,
  createCacher,
  createDeduper,
  inspect,
  resetBreaker,
  resetCacher,
  StoreError,
} from "../../mod.ts";
import { counter, outcome, throwing } from "../support/calls.ts";
import { until } from "./support/server.ts";
import { byId, manual, suite, times } from "./support/world.ts";

const test = await suite();
const USERS = { name: "users", keyFn: byId, ttl: 60_000 };

test.onEach("resetCacher forgets one key for every process, and says whether there was any", async ({ replica }) => {
  const load = counter();
  const shared = replica();
  const [get, other] = [shared, replica()].map((each) => each.createCacher(load, USERS));
  assertEquals([await other(1), await other("1")], [1, 2]);
  assertEquals([await shared.resetCacher(get, 1), await shared.resetCacher(get, 1)], [true, false]);
  assertEquals([await other(1), await other("1")], [3, 2]);
});

test("a reset of all keys is one command, and spares other cachers", async ({ replica, redis }) => {
  const shared = replica();
  const get = shared.createCacher(counter(), USERS);
  const orders = shared.createCacher(counter(), { ...USERS, name: "orders" });
  await Promise.all([...times(300, get), orders(0)]);
  await redis.script("FLUSH");
  await shared.resetCacher(get, "warm-up");
  shared.wire.sent = 0;
  assertEquals(await shared.resetCacher(get), true);
  assertEquals(shared.wire.sent, 1);
  assertEquals([await shared.resetCacher(get), await shared.resetCacher(get, 7)], [false, false]);
  assertEquals(Math.min(...await Promise.all(times(300, get))), 301);
  assertEquals(await orders(0), 1);
});

test("losing the generation key never brings a value back", async ({ replica, redis }) => {
  const shared = replica();
  const get = shared.createCacher(counter(), USERS);
  await get("ada");
  await shared.resetCacher(get);
  await get("bob");
  await redis.del("test:v1:{cacher:users}:generation");
  assertEquals([await get("eve"), await get("ada"), await get("bob")], [3, 4, 5]);
});

for (const key of ["ada", undefined]) {
  for (const where of ["this", "another"]) {
    test(`a load from before a reset of ${key ?? "all"} in ${where} process answers only its callers`, async ({ replica }) => {
      const load = manual();
      const shared = replica();
      const [get, other] = [shared, replica()].map((each) => each.createCacher(load, USERS));
      const before = get("ada");
      await until(() => load.calls.length);
      assertEquals(await shared.resetCacher(where === "this" ? get : other, key), true);
      const after = get("ada");
      await until(() => load.calls.length === 2);
      load.calls[0].resolve("old");
      assertEquals(await before, "old");
      const elsewhere = other("ada");
      load.calls[1].resolve("new");
      assertEquals([await after, await elsewhere, await get("ada")], ["new", "new", "new"]);
      assertEquals(load.calls.length, 2);
    });
  }
}

test("a call after a reset elsewhere does not get a load that ends before the next poll", async ({ replica }) => {
  const load = manual();
  const shared = replica();
  const get = replica().createCacher(load, USERS);
  const before = get("ada");
  await until(() => load.calls.length);
  await shared.resetCacher(shared.createCacher(load, USERS), "ada");
  const after = get("ada");
  load.calls[0].resolve("old");
  await until(() => load.calls.length === 2);
  load.calls[1].resolve("new");
  assertEquals([await before, await after], ["old", "new"]);
});

test("a call after a reset elsewhere does not share a look-up from before it", async ({ replica }) => {
  const load = counter();
  const [slow, shared] = [replica(), replica()];
  const [get, other] = [slow, shared].map((each) => each.createCacher(load, USERS));
  await get("ada");
  slow.wire.mute();
  const before = get("ada");
  await until(() => slow.wire.held);
  await shared.resetCacher(other, "ada");
  const after = get("ada");
  slow.wire.flow();
  assertEquals([await before, await after], [1, 2]);
});

test("callers who came before a local reset keep their load", async ({ replica }) => {
  const load = manual();
  const shared = replica();
  const get = shared.createCacher(load, USERS);
  const results = [get("ada")];
  await until(() => load.calls.length);
  results.push(get("ada"));
  await shared.resetCacher(get, "ada");
  load.calls[0].resolve("old");
  assertEquals(await Promise.all(results), ["old", "old"]);
  assertEquals(load.calls.length, 1);
});

test("a second reset, here, does not hand a call the load from before the first", async ({ replica }) => {
  const load = manual();
  const [shared, other] = [replica(), replica()];
  const get = shared.createCacher(load, USERS);
  const before = get("ada");
  await until(() => load.calls.length);
  await other.resetCacher(other.createCacher(load, USERS), "ada");
  const controller = new AbortController();
  const after = [get("ada"), outcome(get("ada", controller.signal))];
  const reset = shared.resetCacher(get, "ada");
  controller.abort("left");
  load.calls[0].resolve("old");
  await reset;
  (await until(() => load.calls[1])).resolve("new");
  assertEquals(await Promise.all([before, ...after]), ["old", "new", {
    error: "left",
  }]);
});

test("a load known to be from before a reset is not joined, even when Redis then fails", async ({ replica }) => {
  const load = manual();
  const [shared, other] = [replica(), replica()];
  const [get, elsewhere] = [shared, other].map((each) => each.createCacher(load, USERS));
  const before = get("ada");
  await until(() => load.calls.length);
  await other.resetCacher(elsewhere, "ada");
  const reloaded = elsewhere("ada");
  await until(() => load.calls.length === 2);
  const after = get("ada");
  await until(() => shared.seen("joined").length && !shared.wire.pending);
  shared.wire.fail();
  load.calls[0].resolve("old");
  await until(() => load.calls.length === 3);
  for (const call of load.calls) call.resolve("new");
  assertEquals([await before, await after, await reloaded], [
    "old",
    "new",
    "new",
  ]);
});

test("a load that begins after a reset is stored, though its call came first", async ({ replica }) => {
  const shared = replica();
  const get = shared.createCacher(counter(), USERS);
  const first = get("ada");
  await shared.resetCacher(get, "ada");
  assertEquals([await first, await get("ada")], [1, 1]);
});

test("a reset ends the stale windows and disowns a refresh", async ({ replica, redis }) => {
  const load = manual();
  const shared = replica();
  await shared.createCacher(() => "old", { ...USERS, ttl: 0, staleIfError: 60_000 })("ada");
  const refreshing = shared.createCacher(load, { ...USERS, staleWhileRevalidate: 60_000 });
  assertEquals(await refreshing("ada"), "old");
  await shared.resetCacher(refreshing, "ada");
  load.calls[0].resolve("refreshed");

  await shared.createCacher(() => "old", { ...USERS, ttl: 0, staleIfError: 60_000 })("ada");
  const failing = outcome(replica().createCacher(load, { ...USERS, staleIfError: 60_000 })("ada"));
  await until(() => load.calls.length === 2);
  await shared.resetCacher(refreshing, "ada");
  load.calls[1].reject("down");
  assertEquals(await failing, { error: "down" });
  assertEquals(await redis.keys("*entry*"), []);
});

test("resetCacher clears the local cachers and the dedupers on both sides", async ({ replica }) => {
  const load = manual();
  const shared = replica();
  const local = (fn) => createCacher(createDeduper(fn, { keyFn: byId }), { keyFn: byId });
  const get = local(shared.createCacher(local(load), USERS));
  for (const [index, value] of ["first", "second"].entries()) {
    const results = [get("ada")];
    await until(() => load.calls.length === 2 * index + 1);
    await shared.resetCacher(get, "ada");
    results.push(get("ada"));
    await until(() => load.calls.length === 2 * index + 2);
    load.calls.at(-2).resolve("disowned");
    load.calls.at(-1).resolve(value);
    assertEquals([...await Promise.all(results), await get("ada")], ["disowned", value, value]);
    assertEquals(await shared.resetCacher(get), true);
  }
});

test("a local cacher that refills while the reset travels is cleared again", async ({ replica }) => {
  const shared = replica();
  const get = createCacher(shared.createCacher(counter(), USERS), { keyFn: byId });
  await get("ada");
  shared.wire.hold();
  const reset = shared.resetCacher(get, "ada");
  shared.wire.intercept(undefined);
  assertEquals(await get("ada"), 1);
  shared.wire.flow();
  await reset;
  assertEquals(await get("ada"), 2);
});

test("a reset that does not reach Redis rejects, but still clears this process", async ({ replica }) => {
  const shared = replica();
  const get = shared.createCacher(counter(), USERS);
  const read = shared.createBreaker(throwing("down"), { name: "backend", minCalls: 1 });
  shared.wire.fail();
  assertEquals(await get("ada"), 1);
  assertEquals(await get("ada"), 1);
  assertEquals(await outcome(read()), { error: "down" });
  await assertRejects(() => shared.resetCacher(get, "ada"), StoreError, "ECONNRESET");
  await assertRejects(() => shared.resetBreaker(read), StoreError);
  assertEquals(await get("ada"), 2);
  assertEquals(await outcome(read()), { error: "down" });
  shared.wire.flow();
  assertEquals(await shared.resetCacher(get), true);
  assertEquals(await shared.resetBreaker(read), true);
});

test("one shared cacher's failed reset does not spare another in the stack", async ({ replica }) => {
  const [broken, shared] = [replica(), replica()];
  const get = shared.createCacher(broken.createCacher(counter(), { ...USERS, name: "inner" }), USERS);
  await get("ada");
  broken.wire.fail();
  await assertRejects(() => shared.resetCacher(get), StoreError);
  assertEquals(await get("ada"), 2);
});

test("the root resets refuse a shared guard, and the shared ones take a local guard", async ({ replica }) => {
  const shared = replica();
  const get = shared.createCacher(counter(), USERS);
  assertThrows(() => resetCacher(get, "ada"), TypeError, "await shared.resetCacher");
  assertThrows(() => resetBreaker(shared.createBreaker(get, USERS)), TypeError, "await shared.resetBreaker");
  const read = createBreaker(throwing("down"), { minCalls: 1 });
  await outcome(read());
  assertEquals(await shared.resetCacher(read), false);
  assertEquals(await shared.resetBreaker(read), true);
  assertEquals(inspect(read), [{ guard: "breaker", state: "closed" }]);
  await assertRejects(() => shared.resetCacher(undefined), TypeError, "shared.resetCacher: wrapper");
  await assertRejects(() => shared.resetCacher(get, null), TypeError, "shared.resetCacher: key must be a string or");
});
