// `tags`, `shared.resetTags` and `shared.setCached`.

import { assertEquals, assertGreater, assertLessOrEqual, assertRejects, assertThrows } from "@std/assert";
import { createCacher, guard, resetTags, StoreError } from "../../mod.ts";
import { counter, outcome, spy, throwing } from "../support/calls.ts";
import { until } from "./support/server.ts";
import { byId, manual, suite, times } from "./support/world.ts";

const test = await suite();
const USERS = { name: "users", keyFn: byId, ttl: 60_000 };
/** Each value is its own tags. */
const TAGGED = { ...USERS, tags: byId };

/** Two replicas with the same cacher. */
function pair(replica, load, options) {
  const [shared, other] = [replica(), replica()];
  return { shared, get: shared.createCacher(load, options), elsewhere: other.createCacher(load, options) };
}

test.onEach("resetTags forgets the values that carry a tag, for every process", async ({ replica, redis }) => {
  const tagsById = { a: ["red"], b: ["red", 1], c: ["1"], d: [], e: ["{%}"] };
  const load = spy((id) => tagsById[id]);
  const { shared, get, elsewhere } = pair(replica, load, TAGGED);
  async function reloadedAfter(...tags) {
    load.calls.length = 0;
    const cleared = await shared.resetTags(get, ...tags);
    for (const id in tagsById) await elsewhere(id);
    return { cleared, reloaded: load.calls.join("") };
  }
  assertEquals(await reloadedAfter("red"), { cleared: false, reloaded: "abcde" });
  assertEquals(await reloadedAfter("red"), { cleared: true, reloaded: "ab" });
  assertEquals(await reloadedAfter(1, "{%}"), { cleared: true, reloaded: "be" });
  assertEquals(await reloadedAfter("blue"), { cleared: false, reloaded: "" });
  assertEquals(await reloadedAfter(), { cleared: false, reloaded: "" });
  for (const key of await redis.keys("*")) assertGreater(await redis.pttl(key), 0, key);
});

test("a tag with many values is reset whole, and leaves no index", async ({ replica, redis }) => {
  const { shared, get } = pair(replica, () => ["all"], TAGGED);
  await Promise.all(times(700, get));
  assertEquals(await shared.resetTags(get, "all"), true);
  assertEquals(await redis.keys("*:entry*"), []);
  assertEquals(await redis.keys("*:tag:*"), []);
});

test("a value that has lost a tag is not reset by it, and an index drops what has expired", async ({ replica, redis }) => {
  const { shared, get } = pair(replica, throwing("It should not load"), TAGGED);
  await Promise.all([["old"], ["new"]].map((tags) => shared.setCached(get, "ada", tags, { tags })));
  assertEquals(await shared.resetTags(get, "old"), false);
  assertEquals(await get("ada"), ["new"]);

  await shared.setCached(get, "brief", [], { tags: ["new"], ttl: 1 });
  await until(async () => {
    await shared.setCached(get, "ada", [], { tags: ["new"] });
    return await redis.zcard("test:v1:{cacher:users}:tag:s:new") === 1;
  }, 5_000);
});

for (const [tag, isOutdated] of [["red", true], ["blue", false]]) {
  test(`a load from before a reset of ${isOutdated ? "its tag is" : "another tag is not"} outdated`, async (world) => {
    const load = manual();
    const { shared, get, elsewhere } = pair(world.replica, load, TAGGED);
    const early = elsewhere("ada");
    await until(() => load.calls.length);
    await shared.resetTags(get, tag);
    const late = [elsewhere("ada"), get("ada")];
    await until(() => world.redis.exists("test:v1:{cacher:users}:line:s:ada"));
    load.calls[0].resolve(["red", "old"]);
    if (isOutdated) (await until(() => load.calls[1])).resolve(["red", "new"]);
    const versions = (await Promise.all([early, ...late, get("ada")])).map(([, version]) => version);
    assertEquals(versions, ["old", ...times(3, () => isOutdated ? "new" : "old")]);
  });
}

test("a reset of a tag ends the stale window, and outdates a load whose value is not stored", async ({ replica }) => {
  const load = manual();
  const options = { ...TAGGED, ttl: 0, staleIfError: 60_000, shouldCache: (tags) => tags.length > 0 };
  const { shared, get, elsewhere } = pair(replica, load, options);
  await shared.setCached(get, "stale", ["red"], { tags: ["red"] });
  const early = [outcome(elsewhere("stale")), elsewhere("unstored")];
  await until(() => load.calls.length === 2);
  await shared.resetTags(get, "red");
  const late = elsewhere("unstored");
  load.calls[0].reject("down");
  load.calls[1].resolve([]);
  (await until(() => load.calls[2])).resolve(["new"]);
  assertEquals(await Promise.all([...early, late]), [{ error: "down" }, [], ["new"]]);
});

test.onEach("setCached stores for every process, and no load in flight overwrites it", async ({ replica, redis }) => {
  const load = manual();
  const { shared, get, elsewhere } = pair(replica, load, USERS);
  assertEquals(await shared.setCached(get, "new", undefined), true);
  assertEquals(await elsewhere("new"), undefined);
  const early = elsewhere("ada");
  await until(() => load.calls.length);
  const waiting = get("ada");
  await until(() => redis.exists("test:v1:{cacher:users}:line:s:ada"));
  assertEquals(await shared.setCached(get, "ada", "written", { ttl: 600_000 }), true);
  const late = elsewhere("ada");
  load.calls[0].resolve("old");
  assertEquals([await early, await waiting, await late, await get("ada")], ["old", "written", "written", "written"]);
  assertGreater(await redis.pttl("test:v1:{cacher:users}:generation"), 60_000);
  assertEquals(await shared.setCached(get, "ada", 1, { ttl: 0 }), false);
  assertEquals(await redis.keys("*:s:ada"), []);
});

test("both reach the local cachers of the stack, which get a value only once Redis has it", async ({ replica }) => {
  const shared = replica();
  const inner = guard(counter(), { cache: { ...USERS, store: shared } });
  const get = createCacher(inner, { keyFn: byId });
  assertEquals(await shared.setCached(get, "ada", "written", { tags: ["red"] }), true);
  assertEquals([await get("ada"), await inner("ada")], ["written", "written"]);
  assertEquals(await shared.resetTags(get, "red"), true);
  assertEquals(await get("ada"), 1);
  shared.wire.fail();
  await assertRejects(() => shared.setCached(get, "ada", "lost"), StoreError);
  assertEquals(await get("ada"), 2);

  const local = createCacher(byId);
  assertEquals(await shared.setCached(local, undefined, "here"), true);
  assertEquals(await local(), "here");
});

test("in an outage a reset of a tag rejects, but clears this process", async ({ replica }) => {
  const shared = replica();
  const load = counter();
  const get = shared.createCacher(load, { ...USERS, tags: () => ["red"], local: { ttl: 60_000 } });
  await get("before");
  shared.wire.fail();
  await get("during");
  await assertRejects(() => shared.resetTags(get, "red"), StoreError);
  assertEquals([await get("before"), await get("during")], [3, 4]);
});

test("bad tags, keys, values and options are refused, and nothing is stored", async ({ replica, redis }) => {
  const shared = replica();
  const get = shared.createCacher(byId, { ...TAGGED, keyFn: () => 1, ttl: () => 1 });
  const given = { ttl: 1, tags: [] };
  const cases = [
    [() => get("no array"), "The result of tags must be an array"],
    [() => get([{}]), "a tag must be a string or a number"],
    [() => shared.resetTags(get, undefined), "shared.resetTags: a tag must be"],
    [() => shared.setCached(byId, 1, 1), "shared.setCached needs a wrapper that has a cacher"],
    [() => shared.setCached(get, 1, 1, { tags: [] }), "ttl must be given"],
    [() => shared.setCached(get, 1, 1, { ttl: 1 }), "tags must be given"],
    [() => shared.setCached(get, 1, 1, { ...given, ttl: Infinity }), "every Redis key expires"],
    [() => shared.setCached(get, 1, 1, { ...given, tag: "a" }), "tag is not an option"],
    [() => shared.setCached(get, {}, 1, given), "key must be a string or a number"],
    [() => shared.setCached(get, undefined, 1, given), "key must be what keyFn returns"],
    [() => shared.setCached(get, 1, new Date(), given), "Cannot cache the result as JSON"],
    [() => shared.setCached(get, 1, Promise.resolve(), given), "must not be a promise"],
  ];
  for (const [attempt, message] of cases) await assertRejects(attempt, Error, message);
  assertThrows(() => resetTags(get, "red"), TypeError, "await shared.resetTags");
  assertEquals(resetTags(shared.createCacher(byId, USERS), "red"), false);
  assertEquals(await redis.keys("*entry*"), []);
});

test("a reset of a tag spares what is loaded while it runs, and finishes one that was cut off", async ({ replica }) => {
  const load = spy(() => ["all"]);
  const { shared, get, elsewhere } = pair(replica, load, TAGGED);
  const readAll = () => Promise.all(times(600, elsewhere));
  await readAll();
  await shared.resetTags(get, "warm-up");
  let steps = 0;
  shared.wire.intercept((send) => ++steps === 4 ? Promise.reject(new Error("ECONNRESET")) : send());
  await assertRejects(() => shared.resetTags(get, "all"), StoreError);
  await readAll();
  assertEquals(load.calls.length, 600 + 256);

  shared.wire.intercept((send) => send().finally(readAll));
  assertEquals(await shared.resetTags(get, "all"), true);
  // The 344 that were left are dropped, loaded again before the index is taken, and so dropped once more at most.
  assertLessOrEqual(load.calls.length, 600 + 256 + 344 + 600);
  assertGreater(load.calls.length, 600 + 256 + 599);
});

test("resets of one tag that come while one is running share the next", async ({ replica, redis }) => {
  const { shared, get, elsewhere } = pair(replica, () => ["all"], TAGGED);
  await get("early");
  await shared.resetTags(get, "warm-up");
  let sent = 0;
  // The first reset takes three commands, and has taken the index by its last.
  shared.wire.intercept(async (send) => {
    if (++sent === 3) await elsewhere("late");
    return send();
  });
  assertEquals(await Promise.all(times(50, () => shared.resetTags(get, "all"))), times(50, () => true));
  assertEquals(sent, 6);
  assertEquals(await redis.keys("*entry*"), []);
});

test("after its own reset of a tag a process has no older value, in its tier or from a load", async ({ replica }) => {
  const [shared, other] = [replica(), replica()];
  const load = manual();
  const options = { ...USERS, tags: () => ["red"], local: { ttl: 60_000 } };
  const [get, elsewhere] = [shared, other].map((each) => each.createCacher(load, options));
  const early = [get("kept"), get("loading")];
  await until(() => load.calls.length === 2);
  load.calls[0].resolve("old");
  await early[0];
  await other.resetTags(elsewhere, "red");
  await shared.resetTags(get, "red");
  shared.wire.fail();
  const late = [get("kept"), get("loading")];
  await until(() => load.calls.length === 4);
  load.calls.forEach(({ resolve }, index) => resolve(index < 2 ? "old" : "new"));
  assertEquals(await Promise.all([...early, ...late]), ["old", "old", "new", "new"]);
});
