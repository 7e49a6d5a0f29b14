import { assertEquals } from "@std/assert";
import { createCacher, inspect, resetCacher, resetTags } from "@aid/async";
import { advance, fakeTime, flush } from "../support/time.ts";
import { counter, first, manual, outcome, recorder } from "../support/calls.ts";

/** A cacher with a ttl of 10 whose value, "old", has just expired. */
async function expired(time, options) {
  const fn = manual();
  const onEvent = recorder();
  const get = createCacher(fn, { keyFn: first, ttl: 10, onEvent, ...options });
  get("a");
  fn.runs.pop().resolve("old");
  await advance(time, 10);
  onEvent.events.length = 0;
  return { runs: fn.runs, get, onEvent };
}

Deno.test("staleWhileRevalidate serves the old value to everyone while one refresh runs", async () => {
  using time = fakeTime();
  const { runs, get, onEvent } = await expired(time, { staleWhileRevalidate: 20 });
  assertEquals(await Promise.all([get("a"), get("a"), get("a")]), ["old", "old", "old"]);
  assertEquals(runs.length, 1);
  assertEquals(onEvent.types(), ["stale", "stale", "stale"]);
  runs[0].resolve("new");
  await flush(time);
  assertEquals(await get("a"), "new");
});

Deno.test("staleWhileRevalidate counts from expiry, and later callers wait for the refresh", async () => {
  using time = fakeTime();
  const { runs, get } = await expired(time, { staleWhileRevalidate: 20, staleIfError: 99 });
  await advance(time, 19);
  assertEquals(await get("a"), "old");
  await advance(time, 1);
  const late = get("a");
  runs[0].resolve("new");
  assertEquals(await late, "new");
  assertEquals(runs.length, 1);
});

Deno.test("a failed refresh is reported, keeps the old value and is tried again", async () => {
  using time = fakeTime();
  const { runs, get, onEvent } = await expired(time, { staleWhileRevalidate: 20, cacheRejection: true });
  await get("a");
  runs[0].reject("down");
  await flush(time);
  assertEquals(onEvent.events.slice(1), [{ type: "refreshFailed", guard: "cacher", key: "a", error: "down" }]);
  assertEquals(await get("a"), "old");
  assertEquals(runs.length, 2);
});

Deno.test("a refresh belongs to no caller", async () => {
  using time = fakeTime();
  const { runs, get } = await expired(time, { staleWhileRevalidate: 20 });
  const controller = new AbortController();
  await get("a", controller.signal);
  await advance(time, 20);
  const waiting = outcome(get("a", controller.signal));
  controller.abort("left");
  assertEquals(await waiting, { error: "left" });
  assertEquals(runs[0].signal.aborted, false);
  runs[0].resolve("new");
  await flush(time);
  assertEquals(await get("a"), "new");
});

Deno.test("staleIfError waits for the load, and serves the old value only if that fails", async () => {
  using time = fakeTime();
  const { runs, get, onEvent } = await expired(time, { staleIfError: 20 });
  const both = Promise.all([get("a"), get("a", new AbortController().signal)]);
  runs[0].reject("down");
  assertEquals(await both, ["old", "old"]);
  assertEquals(onEvent.types(), ["miss", "joined", "refreshFailed", "stale"]);
  assertEquals(onEvent.events.at(-1), { type: "stale", guard: "cacher", key: "a" });
  const next = get("a");
  runs[1].resolve("new");
  assertEquals(await next, "new");
});

for (const staleWhileRevalidate of [0, 5]) {
  for (const [wait, expected] of [[19, { value: "old" }], [20, { error: "down" }]]) {
    Deno.test(`staleIfError of 20 is judged when the load fails, at ${wait} (${staleWhileRevalidate})`, async () => {
      using time = fakeTime();
      const { runs, get } = await expired(time, { staleIfError: 20, staleWhileRevalidate });
      await advance(time, 5);
      const call = outcome(get("a"));
      await advance(time, wait - 5);
      runs[0].reject("down");
      assertEquals(await call, expected);
    });
  }
}

Deno.test("a rejection is cached once the old value is of no more use", async () => {
  using time = fakeTime();
  const { runs, get } = await expired(time, { staleIfError: 20, cacheRejection: true });
  const call = outcome(get("a"));
  await advance(time, 20);
  runs[0].reject("down");
  await call;
  assertEquals(await outcome(get("a")), { error: "down" });
  assertEquals(runs.length, 1);
});

Deno.test("evicting a stale value does not take it from the load that may need it", async () => {
  using time = fakeTime();
  const { runs, get } = await expired(time, { staleIfError: 20, maxEntries: 1 });
  const call = get("a");
  get("b");
  runs[1].resolve("b");
  await flush(time);
  runs[0].reject("down");
  assertEquals(await call, "old");
});

for (const [name, reset] of [["resetCacher", (get) => resetCacher(get, "a")], ["resetTags", (w) => resetTags(w, 1)]]) {
  Deno.test(`a value that ${name} removed does not come back as a stale one`, async () => {
    using time = fakeTime();
    const { runs, get } = await expired(time, { staleIfError: 20, tags: () => [1] });
    const call = outcome(get("a"));
    reset(get);
    runs[0].reject("down");
    assertEquals(await call, { error: "down" });
  });
}

Deno.test("a value that shouldCache refuses still outdates the stale one", async () => {
  using time = fakeTime();
  const { runs, get } = await expired(time, { staleWhileRevalidate: 20, shouldCache: (value) => value !== null });
  await get("a");
  runs[0].resolve(null);
  await flush(time);
  assertEquals(inspect(get)[0].size, 0);
});

Deno.test("a ttl of 0 with a stale window stores a value that is stale at once", async () => {
  using time = fakeTime();
  const get = createCacher(counter(), { ttl: 0, staleWhileRevalidate: 5 });
  assertEquals([await get(), await get()], [1, 1]);
  await flush(time);
  assertEquals(await get(), 2);
});

Deno.test("a stale window as long as the ttl works, with no hook to hear of it", async () => {
  using time = fakeTime();
  const { runs, get } = await expired(time, { staleIfError: 10, onEvent: undefined });
  const call = get("a");
  runs[0].reject("down");
  assertEquals(await call, "old");
  await flush(time);
});
