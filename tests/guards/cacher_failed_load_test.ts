import { assertEquals } from "@std/assert";
import { createCacher, expireCached, inspect, peekCached, resetTags, setCached } from "@aid/async";
import { justOnce } from "@aid/async/compat/promises-fn-utils";
import { advance, fakeTime, flush } from "../support/time.ts";
import { first, manual, outcome, spy, throwing } from "../support/calls.ts";

const DROPS_STALE = { keyFn: first, staleIfError: 100, canServeStale: () => false };
const tags = () => ["tag"];

/** Starts `count` loads of one key that run side by side, since no call joins a load after a reset of tags. */
function overlappingLoads(get, count) {
  return Array.from({ length: count }, () => {
    resetTags(get, "other");
    return outcome(get("key"));
  });
}

Deno.test("canServeStale is asked about a stale value that was evicted during the load", async () => {
  using _time = fakeTime();
  const fn = manual();
  const get = createCacher(fn, { ...DROPS_STALE, maxEntries: 1 });
  setCached(get, "key", "stale", { ttl: 0 });
  const call = outcome(get("key"));
  setCached(get, "other", "value");
  fn.runs[0].reject("gone");
  assertEquals(await call, { error: "gone" });
});

Deno.test("canServeStale keeps a value that was written during a first load from covering for it", async () => {
  const fn = manual();
  const get = createCacher(fn, DROPS_STALE);
  const call = outcome(get("key"));
  setCached(get, "key", "written");
  fn.runs[0].reject("gone");
  assertEquals(await call, { error: "gone" });
  assertEquals(peekCached(get, "key"), { value: "written", stale: false });
});

Deno.test("a load that expireCached has outdated still drops the stale value of a deleted record", async () => {
  using time = fakeTime();
  const fn = manual();
  const get = createCacher(fn, DROPS_STALE);
  setCached(get, "key", "stale", { ttl: 0 });
  outcome(get("key"));
  expireCached(get, "key");
  fn.runs[0].reject("gone");
  await flush(time);
  assertEquals(inspect(get)[0].size, 0);
});

Deno.test("an older load does not bring a deleted record back while a newer one runs", async () => {
  using time = fakeTime();
  const fn = manual();
  const get = createCacher(fn, { ...DROPS_STALE, tags });
  setCached(get, "key", "stale", { ttl: 0, tags: [] });
  overlappingLoads(get, 3);
  fn.runs[1].reject("gone");
  await flush(time);
  fn.runs[0].resolve("read before the deletion");
  await flush(time);
  assertEquals(peekCached(get, "key"), undefined);
});

Deno.test("a deleted record that an older load stored goes as expired, however many tags were reset", async () => {
  using time = fakeTime();
  const fn = manual();
  const onEvict = spy();
  const get = createCacher(fn, { ...DROPS_STALE, tags, onEvict });
  overlappingLoads(get, 2);
  fn.runs[0].resolve("record");
  await flush(time);
  const moreThanAreRemembered = Array.from({ length: 10_001 }, (_, tag) => tag);
  resetTags(get, ...moreThanAreRemembered);
  fn.runs[1].reject("gone");
  await flush(time);
  assertEquals(onEvict.calls, [["record", "key", "expired"]]);
});

Deno.test("cacheRejection does not keep what canServeStale throws", async () => {
  using time = fakeTime();
  const fn = manual();
  const get = createCacher(fn, { ...DROPS_STALE, cacheRejection: true, canServeStale: throwing("bug") });
  setCached(get, "key", "stale", { ttl: 0 });
  const call = outcome(get("key"));
  await advance(time, DROPS_STALE.staleIfError);
  fn.runs[0].reject("down");
  assertEquals(await call, { error: "bug" });
  get("key");
  assertEquals(fn.runs.length, 2);
});

Deno.test("an error that an older load has cached does not cover for a load that fails", async () => {
  const fn = manual();
  const get = createCacher(fn, { keyFn: first, tags, cacheRejection: true, staleIfError: 100 });
  const calls = overlappingLoads(get, 2);
  fn.runs[0].reject("older");
  fn.runs[1].reject("newer");
  assertEquals(await Promise.all(calls), [{ error: "older" }, { error: "newer" }]);
});

for (const [staleFor, expected] of [[19, { value: "written" }], [20, { error: "down" }]]) {
  Deno.test(`with staleIfError of 20, a write stale for ${staleFor} ms gives the ${Object.keys(expected)}`, async () => {
    using time = fakeTime();
    const fn = manual();
    const get = createCacher(fn, { keyFn: first, ttl: 10, staleIfError: 20, staleWhileRevalidate: 100 });
    const call = outcome(get("key"));
    setCached(get, "key", "written");
    await advance(time, 10 + staleFor);
    fn.runs[0].reject("down");
    assertEquals(await call, expected);
  });
}

Deno.test("a failed load of justOnce gets no handler, so the runtime reports it if nobody awaits it", async () => {
  const call = justOnce(() => Promise.reject("down"))();
  const ended = outcome(call);
  call.then = spy(call.then);
  assertEquals(await ended, { error: "down" });
  assertEquals(call.then.calls, []);
});
