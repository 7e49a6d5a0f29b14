import { assertEquals, assertFalse, assertInstanceOf, assertThrows } from "@std/assert";
import { createCacher, expireCached, inspect, peekCached, resetCacher, resetTags, setCached } from "@aid/async";
import { advance, fakeTime, flush } from "../support/time.ts";
import { first, manual, outcome, spy, throwing } from "../support/calls.ts";

const lengthOf = (text) => text.length;
const storedOf = (get, keys) => keys.filter((key) => peekCached(get, key));

Deno.test("maxSize evicts the least recently used values until a new one fits", async () => {
  const get = createCacher(first, { keyFn: first, maxSize: 6, sizeFn: lengthOf });
  for (const text of ["aa", "bb", "cc", "aa", "dddd"]) await get(text);
  assertEquals(storedOf(get, ["aa", "bb", "cc", "dddd"]), ["aa", "dddd"]);
});

Deno.test("a value larger than maxSize is returned, and evicts only its key's older value", async () => {
  const get = createCacher(() => "too long", { keyFn: first, maxSize: 6, sizeFn: lengthOf, staleIfError: 100 });
  for (const key of "abc") setCached(get, key, "ok");
  expireCached(get, "a");
  assertEquals(await get("a"), "too long");
  assertFalse(setCached(get, "b", "too long"));
  assertEquals(storedOf(get, [..."abc"]), ["c"]);
});

Deno.test("sizes that are fractions never keep out a value of exactly maxSize", () => {
  const get = createCacher(first, { keyFn: first, maxSize: 0.7, sizeFn: first });
  for (const size of [0.1, 0.2, 0.3, 0.7]) setCached(get, size, size);
  assertEquals(storedOf(get, [0.1, 0.2, 0.3, 0.7]), [0.7]);
});

Deno.test("a bad size fails the load or the write, and changes nothing", async () => {
  const get = createCacher(first, { keyFn: () => "key", maxSize: 10, sizeFn: first });
  for (const [size, ErrorClass] of [[-1, RangeError], [NaN, RangeError], [Infinity, RangeError], ["1", TypeError]]) {
    resetCacher(get);
    assertInstanceOf((await outcome(get(size))).error, ErrorClass);
    setCached(get, "key", 1);
    assertThrows(() => setCached(get, "key", size), ErrorClass, "The result of sizeFn must be a finite number");
    assertEquals(await get(), 1);
  }
});

Deno.test("maxSize and sizeFn need each other", () => {
  assertThrows(() => createCacher(first, { maxSize: 10 }), TypeError, "With maxSize, sizeFn must be a function");
  assertThrows(() => createCacher(first, { sizeFn: lengthOf }), TypeError, "With sizeFn, maxSize must be a number");
  assertThrows(
    () => createCacher(first, { maxSize: 0, sizeFn: lengthOf }),
    RangeError,
    "maxSize must be a number above",
  );
});

Deno.test("onEvict hears once of each value that leaves, and why", async () => {
  using time = fakeTime();
  const onEvict = spy();
  const get = createCacher(first, { keyFn: first, ttl: 10, maxEntries: 2, tags: (value) => [value], onEvict });
  for (const key of "abc") await get(key);
  setCached(get, "b", "B", { tags: [] });
  resetTags(get, "c");
  await advance(time, 10);
  await get("d");
  resetCacher(get);
  assertEquals(onEvict.calls, [
    ["a", "a", "evicted"],
    ["b", "b", "replaced"],
    ["c", "c", "reset"],
    ["B", "b", "expired"],
    ["d", "d", "reset"],
  ]);
});

Deno.test("onEvict hears nothing of errors, of unstored values, or of a value stored again in its place", async () => {
  const onEvict = spy();
  const options = { keyFn: () => "key", cacheRejection: true, shouldCache: Boolean, staleIfError: 100, onEvict };
  const get = createCacher((work) => work(), options);
  const connection = {};
  await get(() => null);
  await outcome(get(throwing("down")));
  setCached(get, "key", connection);
  expireCached(get);
  await get(() => connection);
  assertEquals(onEvict.calls, []);
});

Deno.test("a value that onEvict has heard of is not served to a load that fails", async () => {
  const fn = manual();
  const get = createCacher(fn, { keyFn: first, maxEntries: 1, staleIfError: 100, onEvict() {} });
  setCached(get, "a", "disposed");
  expireCached(get);
  const call = outcome(get("a"));
  setCached(get, "b", "b");
  fn.runs[0].reject("down");
  assertEquals(await call, { error: "down" });
});

Deno.test("onEvict finds the cache in order, and may change it", () => {
  const heard = [];
  const get = createCacher(first, {
    keyFn: first,
    maxEntries: 2,
    onEvict(_value, key) {
      heard.push({ key, stored: storedOf(get, [..."abc"]) });
      resetCacher(get);
    },
  });
  for (const key of "abc") setCached(get, key, key);
  assertEquals(heard, [{ key: "a", stored: ["b", "c"] }, { key: "b", stored: [] }, { key: "c", stored: [] }]);
});

Deno.test("an onEvict that evicts in turn does not recurse", () => {
  const get = createCacher(first, {
    keyFn: first,
    maxEntries: 1,
    onEvict: (_value, key) => key < 20_000 && setCached(get, key + 2, 0),
  });
  for (const key of [0, 1]) setCached(get, key, 0);
  assertEquals(peekCached(get, 20_001), { value: 0, stale: false });
});

for (const [how, onEvict] of Object.entries({ throws: throwing("bug"), rejects: () => Promise.reject("bug") })) {
  Deno.test(`an onEvict that ${how} changes no outcome`, async () => {
    using time = fakeTime();
    const hook = spy(onEvict);
    const get = createCacher(first, { keyFn: first, maxEntries: 2, onEvict: hook });
    for (const key of "abc") assertEquals(await get(key), key);
    resetCacher(get);
    await flush(time);
    assertEquals(hook.calls.map(([value]) => value), ["a", "b", "c"]);
    assertEquals(inspect(get)[0].size, 0);
  });
}

Deno.test("onEvict does not hear of a value that it has itself put back", () => {
  const onEvict = spy(() => setCached(get, "b", "b"));
  const get = createCacher(first, { keyFn: first, onEvict });
  for (const key of "ab") setCached(get, key, key);
  resetCacher(get);
  assertEquals(onEvict.calls, [["a", "a", "reset"]]);
});

const CHANGES = {
  resetCacher,
  expireCached,
  resetTags: (get) => resetTags(get, "tag"),
  setCached: (get) => setCached(get, "key", "new", { tags: [] }),
};

for (const [name, change] of Object.entries(CHANGES)) {
  Deno.test(`onEvict runs once all nested cachers have had ${name}`, async () => {
    let row = "old";
    const reloads = [];
    const options = { keyFn: () => "key", tags: () => ["tag"], onEvict: () => reloads.push(get()) };
    const get = createCacher(createCacher(() => row, options), options);
    await get();
    row = "new";
    change(get);
    assertEquals(await Promise.all(reloads), ["new", "new"]);
  });
}

Deno.test("a value of size 0 is stored in a full cache, and evicts nothing", async () => {
  const get = createCacher(first, { keyFn: first, maxSize: 2, sizeFn: lengthOf });
  for (const text of ["aa", ""]) await get(text);
  assertEquals(storedOf(get, ["aa", ""]), ["aa", ""]);
});

Deno.test("the error for a write of a bad size names setCached", () => {
  const get = createCacher(first, { maxSize: 10, sizeFn: first });
  assertThrows(() => setCached(get, undefined, -1), RangeError, "setCached: The result of sizeFn");
});
