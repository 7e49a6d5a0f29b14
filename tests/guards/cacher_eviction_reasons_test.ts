import { assertEquals, assertFalse } from "@std/assert";
import { createCacher, expireCached, peekCached, resetCacher, setCached } from "@aid/async";
import { advance, fakeTime } from "../support/time.ts";
import { first, outcome, spy, throwing } from "../support/calls.ts";

Deno.test("a hit tells onEvict at once of the other values that have expired", async () => {
  using time = fakeTime();
  const onEvict = spy();
  const get = createCacher(first, { keyFn: first, onEvict });
  setCached(get, "brief", "value", { ttl: 10 });
  await get("lasting");
  await advance(time, 10);
  get("lasting");
  assertEquals(onEvict.calls, [["value", "brief", "expired"]]);
});

Deno.test("onEvict has heard of the value that a load pushed past maxSize when that load answers", async () => {
  const onEvict = spy();
  const get = createCacher(first, { keyFn: first, maxSize: 3, sizeFn: (text) => text.length, onEvict });
  await get("aa");
  await get("bb");
  assertEquals(onEvict.calls, [["aa", "aa", "evicted"]]);
});

Deno.test("onEvict hears that the value of one key was reset", () => {
  const onEvict = spy();
  const get = createCacher(first, { keyFn: first, onEvict });
  setCached(get, "key", "value");
  resetCacher(get, "key");
  assertEquals(onEvict.calls, [["value", "key", "reset"]]);
});

Deno.test("onEvict hears that a value expired, if its time had come before a reset removed it", async () => {
  using time = fakeTime();
  const onEvict = spy();
  const get = createCacher(first, { keyFn: first, onEvict });
  setCached(get, "due", "a", { ttl: 10 });
  setCached(get, "not due", "b", { ttl: 11 });
  await advance(time, 10);
  resetCacher(get);
  assertEquals(onEvict.calls, [["a", "due", "expired"], ["b", "not due", "reset"]]);
});

Deno.test("a write with a ttl of 0 stores nothing, and still replaces the older value", () => {
  const onEvict = spy();
  const get = createCacher(first, { keyFn: first, onEvict });
  setCached(get, "key", "old");
  assertFalse(setCached(get, "key", "new", { ttl: 0 }));
  assertEquals(peekCached(get, "key"), undefined);
  assertEquals(onEvict.calls, [["old", "key", "replaced"]]);
});

Deno.test("with no stale window, expireCached hands the value to onEvict at once", () => {
  const onEvict = spy();
  const get = createCacher(first, { keyFn: first, onEvict });
  setCached(get, "key", "value");
  expireCached(get, "key");
  assertEquals(onEvict.calls, [["value", "key", "expired"]]);
});

Deno.test("onEvict hears of a value that canServeStale drops, even an undefined that an error replaces", async () => {
  const onEvict = spy();
  const options = { keyFn: first, staleIfError: Infinity, canServeStale: () => false, cacheRejection: true, onEvict };
  const get = createCacher(throwing("gone"), options);
  setCached(get, "key", undefined, { ttl: 0 });
  assertEquals(await outcome(get("key")), { error: "gone" });
  assertEquals(onEvict.calls, [[undefined, "key", "expired"]]);
});
