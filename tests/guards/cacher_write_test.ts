import { assert, assertEquals, assertFalse, assertStrictEquals, assertThrows } from "@std/assert";
import {
  createBatcher,
  createCacher,
  createPolicy,
  createRetryer,
  expireCached,
  guard,
  inspect,
  peekCached,
  resetTags,
  setCached,
} from "@aid/async";
import { advance, fakeTime, flush } from "../support/time.ts";
import { counter, first, manual, outcome, recorder, spy, throwing, track } from "../support/calls.ts";

const down = throwing("down");

Deno.test("a written value is a hit until the cacher's ttl, and then covers an outage", async () => {
  using time = fakeTime();
  const fn = spy(down);
  const get = createCacher(fn, { keyFn: first, ttl: 100, staleIfError: 50 });
  assert(setCached(get, "a", "new"));
  assertStrictEquals(get("a"), get("a"));
  await advance(time, 99);
  assertEquals(await get("a"), "new");
  assertEquals(fn.calls, []);
  await advance(time, 50);
  assertEquals(await get("a"), "new");
  await advance(time, 1);
  assertEquals(await outcome(get("a")), { error: "down" });
});

Deno.test("a load in flight answers its callers, and does not overwrite a write", async () => {
  const fn = manual();
  const get = createCacher(fn, { keyFn: first });
  const early = get("a");
  setCached(get, "a", "new");
  fn.runs[0].resolve("old");
  assertEquals(await early, "old");
  assertEquals(await get("a"), "new");
});

for (const [staleIfError, what, expected] of [[50, "that", { value: "new" }], [0, "its error", { error: "down" }]]) {
  Deno.test(`with staleIfError ${staleIfError}, a load that fails after a write gives ${what}`, async () => {
    const fn = manual();
    const get = createCacher(fn, { keyFn: first, staleIfError, cacheRejection: true });
    const early = outcome(get("a"));
    setCached(get, "a", "new");
    fn.runs[0].reject("down");
    assertEquals(await early, expected);
    assertEquals(await get("a"), "new");
  });
}

Deno.test("a write can have its own ttl and tags, even in a cacher that has neither", async () => {
  using time = fakeTime();
  const get = createCacher(counter(), { keyFn: first });
  await get("loaded");
  setCached(get, "brief", "b", { ttl: 10 });
  setCached(get, "tagged", "t", { tags: ["red"] });
  assert(resetTags(get, "red"));
  await advance(time, 9);
  assertEquals(await get("brief"), "b");
  await advance(time, 1);
  assertEquals(await Promise.all(["loaded", "brief", "tagged"].map((key) => get(key))), [1, 2, 3]);
});

Deno.test("a write does not ask shouldCache, and can store undefined", async () => {
  const get = createCacher(down, { shouldCache: () => false });
  setCached(get, undefined, undefined);
  assertEquals(peekCached(get), { value: undefined, stale: false });
  assertEquals(await get(), undefined);
});

Deno.test("writes alone free expired values", async () => {
  using time = fakeTime();
  const get = createCacher(down, { keyFn: first, ttl: 10 });
  for (const key of "abc") setCached(get, key, 1);
  await advance(time, 10);
  setCached(get, "d", 1);
  assertEquals(inspect(get)[0].size, 1);
});

Deno.test("setCached primes a cacher around a batcher, also from inside the batch", async () => {
  const loadMany = spy((ids) => {
    setCached(load, "friend", "primed by the batch");
    return ids.map((id) => `loaded ${id}`);
  });
  const load = createCacher(createBatcher(createCacher(loadMany, { keyFn: String })), { keyFn: first });
  setCached(load, "a", "primed");
  assertEquals(await Promise.all([load("a"), load("b")]), ["primed", "loaded b"]);
  assertEquals(await load("friend"), "primed by the batch");
  assertEquals(loadMany.calls.map(([ids]) => ids), [["b"]]);
  assertEquals(inspect(load).at(-1), { guard: "cacher", size: 1 });
});

Deno.test("a write reaches every nested cacher, or none if one refuses it", async () => {
  using time = fakeTime();
  const inner = createCacher(counter(), { keyFn: first, ttl: 100, tags: () => [] });
  const outer = createRetryer(createCacher(inner, { keyFn: first, ttl: 10 }));
  await outer("a");
  assertThrows(() => setCached(outer, "a", "refused"), TypeError, "tags must be given");
  assertEquals(await outer("a"), 1);
  setCached(outer, "a", "new", { tags: [] });
  await advance(time, 10);
  assertEquals(await outer("a"), "new");
  expireCached(outer, "a");
  assertEquals(await outer("a"), 2);
});

for (const [name, change] of Object.entries({ setCached: (get) => setCached(get, "a", 0, { ttl: 0 }), expireCached })) {
  Deno.test(`after ${name}, a deduper does not hand older work to the cache`, async () => {
    const fn = manual();
    const get = guard(fn, { cache: { keyFn: first }, dedupe: { keyFn: first } });
    get("a");
    change(get);
    const later = get("a");
    fn.runs[0].resolve("old");
    fn.runs[1].resolve("new");
    assertEquals(await later, "new");
  });
}

Deno.test("peekCached starts no load, sends no event and is no use of the value", async () => {
  using time = fakeTime();
  const onEvent = recorder();
  const get = createCacher(down, { keyFn: first, ttl: 10, staleWhileRevalidate: 5, maxEntries: 2, onEvent });
  for (const key of "ab") setCached(get, key, key);
  assertEquals(peekCached(get, "a"), { value: "a", stale: false });
  setCached(get, "c", "c");
  assertEquals(peekCached(get, "a"), undefined);
  await advance(time, 10);
  assertEquals(peekCached(get, "b"), { value: "b", stale: true });
  await advance(time, 5);
  assertEquals(peekCached(get, "b"), undefined);
  assertEquals(onEvent.events, []);
});

Deno.test("a cached error is hidden from peekCached, and dropped by expireCached", async () => {
  const get = createCacher(down, { cacheRejection: true, staleWhileRevalidate: 100 });
  await outcome(get());
  assertEquals(peekCached(get), undefined);
  assert(expireCached(get));
  assertEquals(inspect(get)[0].size, 0);
});

Deno.test("expireCached starts the stale windows now, and only once", async () => {
  using time = fakeTime();
  const get = createCacher(down, { keyFn: first, staleIfError: 50 });
  for (const key of "ab") setCached(get, key, key);
  await advance(time, 1_000);
  assert(expireCached(get, "a"));
  await advance(time, 49);
  assertFalse(expireCached(get, "a"));
  assertEquals(await get("a"), "a");
  await advance(time, 1);
  assertEquals(await outcome(get("a")), { error: "down" });
  assertEquals(peekCached(get, "b"), { value: "b", stale: false });
});

Deno.test("a refresh that began before expireCached does not make its value fresh", async () => {
  using time = fakeTime();
  const fn = manual();
  const get = createCacher(fn, { staleWhileRevalidate: 100 });
  setCached(get, undefined, "v1");
  expireCached(get);
  track(get());
  assert(expireCached(get));
  fn.runs[0].resolve("v2");
  await flush(time);
  assertEquals(peekCached(get), { value: "v1", stale: true });
});

Deno.test("after expireCached, an inner cacher's stale value does not become fresh in the outer", async () => {
  using time = fakeTime();
  const options = { ttl: 100, staleWhileRevalidate: 100 };
  const get = createCacher(createCacher(counter(), options), options);
  await get();
  expireCached(get);
  assertEquals(await get(), 1);
  await flush(time);
  assertEquals(peekCached(get), { value: 2, stale: false });
});

Deno.test("the controls of a cacher name what is wrong", () => {
  const keyed = createCacher(down, { keyFn: first });
  const computed = createCacher(down, { ttl: () => 1 });
  for (const control of [setCached, peekCached, expireCached]) {
    const { name } = control;
    assertThrows(() => control(null, "a"), TypeError, `${name}: wrapper must be a function`);
    for (const wrapper of [down, createRetryer(down), createPolicy({}), createBatcher(keyed)]) {
      assertThrows(() => control(wrapper, "a"), TypeError, `${name} needs a wrapper that has a cacher`);
    }
    assertThrows(() => control(keyed, null), TypeError, `${name}: key must be what keyFn returns`);
    assertThrows(() => control(computed, "a"), TypeError, `${name}: key must be undefined, since the cacher has no`);
  }
  assertThrows(() => setCached(keyed, undefined, 1), TypeError, "key must be what keyFn returns");
  assertThrows(() => setCached(computed, undefined, 1), TypeError, "ttl must be given, since the cacher computes it");
  assertThrows(() => setCached(keyed, "a", Promise.resolve(1)), TypeError, "value must not be a promise");
  assertThrows(() => setCached(keyed, "a", 1, { ttl: -1 }), RangeError, "setCached: ttl must be a number of 0 or more");
  assertThrows(() => setCached(keyed, "a", 1, { tags: "red" }), TypeError, "setCached: tags must be an array");
  assertThrows(() => setCached(keyed, "a", 1, { maxAge: 1 }), TypeError, "maxAge is not an option here");
  assertEquals(inspect(keyed)[0].size, 0);
});

Deno.test("expireCached has nothing to do for a key with no value, or one that has just become stale", async () => {
  using time = fakeTime();
  const get = createCacher(first, { keyFn: first, ttl: 10, staleIfError: 100 });
  setCached(get, "key", "value");
  await advance(time, 10);
  assertFalse(expireCached(get, "missing"));
  assertFalse(expireCached(get, "key"));
});
