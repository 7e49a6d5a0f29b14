import { assertEquals, assertFalse, assertRejects, assertStrictEquals } from "@std/assert";
import { createCacher, guard, inspect, resetCacher } from "@aid/async";
import { advance, fakeTime, hasTimer } from "../support/time.ts";
import { after, counter, first, manual, outcome, recorder, spy, throwing } from "../support/calls.ts";

Deno.test("a cacher starts its function at once, and then answers with the identical promise", async () => {
  const fn = spy(() => Promise.resolve(["fr", "de"]));
  const get = createCacher(fn);
  const miss = get();
  assertEquals(fn.calls.length, 1);
  assertStrictEquals(get(), miss);
  await miss;
  assertStrictEquals(get(), miss);
  assertEquals(fn.calls.length, 1);
});

Deno.test("a cacher with no keyFn has one value, whatever the arguments, for ever", async () => {
  using time = fakeTime();
  const get = createCacher(first);
  await get("a");
  await advance(time, 2 ** 40);
  assertEquals(await get("b"), "a");
});

Deno.test("a cacher compares keys as a Map does", async () => {
  const get = createCacher(counter(), { keyFn: first });
  const object = {};
  const keys = [1, "1", NaN, NaN, 0, -0, object, object, {}, "", false];
  assertEquals(await Promise.all(keys.map((key) => get(key))), [1, 2, 3, 3, 4, 4, 5, 5, 6, 7, 8]);
});

for (const [how, fail] of [["a rejection", (error) => Promise.reject(error)], ["a throw", (e) => throwing(e)()]]) {
  const mirror = (name) => name === "good" ? name : fail(`${name} is down`);

  Deno.test(`a cacher forgets ${how}`, async () => {
    const get = createCacher(mirror);
    assertEquals(await outcome(get("bad")), { error: "bad is down" });
    assertEquals(await get("good"), "good");
  });

  Deno.test(`cacheRejection keeps ${how} for its ttl`, async () => {
    using time = fakeTime();
    const get = createCacher(mirror, { cacheRejection: true, ttl: 10, staleIfError: 50, staleWhileRevalidate: 50 });
    await outcome(get("bad"));
    await advance(time, 9);
    assertEquals(await outcome(get("good")), { error: "bad is down" });
    await advance(time, 1);
    assertEquals(await get("good"), "good");
  });
}

Deno.test("a value's age counts from completion, and it expires at exactly ttl", async () => {
  using time = fakeTime();
  const fn = spy(() => after(500, fn.calls.length));
  const get = createCacher(fn, { ttl: 100 });
  get();
  await advance(time, 400);
  const joined = get();
  await advance(time, 199);
  assertEquals([await joined, await get()], [1, 1]);
  assertEquals(fn.times, [0]);
  await advance(time, 1);
  get();
  assertEquals(fn.times, [0, 600]);
});

Deno.test("a ttl function gets the value and the arguments", async () => {
  using time = fakeTime();
  const ttl = spy((_value, life) => life);
  const get = createCacher(counter(), { keyFn: first, ttl });
  await Promise.all([get(30, "x"), get(10), get(Infinity), get(0)]);
  assertEquals(ttl.calls, [[1, 30, "x"], [2, 10], [3, Infinity], [4, 0]]);
  assertEquals(inspect(get), [{ guard: "cacher", size: 3 }]);
  await advance(time, 10);
  assertEquals(await Promise.all([get(30), get(10), get(Infinity)]), [1, 5, 3]);
});

Deno.test("a ttl of 0 shares the load and stores nothing", async () => {
  const get = createCacher(counter(), { ttl: 0 });
  assertEquals(await Promise.all([get(), get()]), [1, 1]);
  assertEquals(inspect(get)[0].size, 0);
  assertEquals(await get(), 2);
});

for (
  const [options, type, message] of [
    [{ ttl: () => NaN }, RangeError, "The result of ttl must be a number of 0 or more, received NaN"],
    [{ tags: () => "red" }, TypeError, 'The result of tags must be an array, received "red"'],
    [{ shouldCache: throwing(new SyntaxError("bug")) }, SyntaxError, "bug"],
  ]
) {
  Deno.test(`a broken ${Object.keys(options)} rejects the load's callers and stores nothing`, async () => {
    const cacheRejection = !options.ttl;
    const get = createCacher(counter(), { ...options, cacheRejection });
    await assertRejects(get, type, message);
    assertEquals(inspect(get)[0].size, 0);
  });
}

Deno.test("shouldCache decides what is stored, and its callers get the value either way", async () => {
  const get = createCacher(counter(), { shouldCache: (value) => value > 1 });
  assertEquals([await get(), await get(), await get()], [1, 2, 2]);
});

Deno.test("a full cache evicts the least recently used value", async () => {
  const fn = spy(first);
  const get = createCacher(fn, { keyFn: first, maxEntries: 3 });
  for (const key of "abcabdabcad") await get(key);
  assertEquals(fn.calls.join(""), "abcdcd");
  assertEquals(inspect(get)[0].size, 3);
});

Deno.test("eviction never disturbs a load in flight", async () => {
  const fn = manual();
  const get = createCacher(fn, { keyFn: first, maxEntries: 1 });
  const slow = get("slow", { signal: new AbortController().signal });
  for (const key of "ab") {
    const call = get(key);
    fn.runs.at(-1).resolve(key);
    await call;
  }
  const joined = get("slow");
  assertEquals(fn.runs.length, 3);
  assertEquals(fn.runs[0].signal.aborted, false);
  fn.runs[0].resolve("done");
  assertEquals([await slow, await joined, await get("slow")], ["done", "done", "done"]);
});

Deno.test("a cacher frees expired values as later calls come, 1,024 at a time, and sets no timer", async () => {
  using time = fakeTime();
  const get = createCacher(counter(), { keyFn: first, ttl: (_value, key) => key === "kept" ? Infinity : 10 });
  await get("kept");
  await Promise.all(Array.from({ length: 2000 }, (_, key) => get(key)));
  assertFalse(hasTimer(time));
  await advance(time, 10);
  await get("kept");
  assertEquals(inspect(get)[0].size, 2001 - 1024);
  await get("kept");
  assertEquals(inspect(get)[0].size, 1);
});

Deno.test("a dead value that is yet to be freed is neither served nor counted twice", async () => {
  using time = fakeTime();
  const get = createCacher(counter(), { keyFn: first, ttl: 10, maxEntries: 5000 });
  await Promise.all(Array.from({ length: 1100 }, (_, key) => get(key)));
  await advance(time, 10);
  assertEquals([await get(1099), await get(1099)], [1101, 1101]);
  assertEquals(inspect(get)[0].size, 1);
});

Deno.test("a cacher reports misses, joins and hits", async () => {
  const onEvent = recorder();
  const get = createCacher(counter(), { keyFn: first, onEvent });
  await Promise.all([get("a"), get("a")]);
  await get("a");
  assertEquals(onEvent.events, ["miss", "joined", "hit"].map((type) => ({ type, guard: "cacher", key: "a" })));
});

Deno.test("removing a value that never expires does not keep another from being freed", async () => {
  using time = fakeTime();
  const get = createCacher(counter(), { keyFn: first, ttl: (_value, life) => life });
  await Promise.all([get(10), get(Infinity)]);
  resetCacher(get, Infinity);
  await advance(time, 10);
  await get(0);
  assertEquals(inspect(get)[0].size, 0);
});

const WARMERS = {
  "a cacher": (fn) => createCacher(fn),
  "a cacher of rejections": (fn) => createCacher(fn, { cacheRejection: true }),
  "a stack with a cache": (fn) => guard(fn, { cache: { keyFn: () => "key" }, timeout: 50 }),
};

for (const [name, wrap] of Object.entries(WARMERS)) {
  Deno.test(`${name} can be warmed by calls that nobody awaits, even if they fail`, async () => {
    using time = fakeTime();
    const fn = spy(() => after(5).then(throwing("down")));
    // The runtime fails the test if any of these goes unhandled.
    wrap(fn)();
    wrap(fn)({ signal: new AbortController().signal });
    await advance(time, 10);
    assertEquals(fn.calls.length, 2);
  });
}

Deno.test("an error is cached even if its causes have no end, or it cannot be read", async () => {
  const endless = () => Object.defineProperty(new Error("down"), "cause", { get: endless });
  const cyclic = new AggregateError([]);
  cyclic.errors.push(cyclic);
  const unreadable = Object.defineProperty(new Error("down"), "stack", { get: throwing("no") });
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  for (const error of [endless(), cyclic, unreadable, proxy]) {
    const get = createCacher(() => Promise.reject(error), { cacheRejection: true });
    assertEquals(await get().catch((thrown) => thrown === error), true);
    assertEquals(inspect(get)[0].size, 1);
  }
});
