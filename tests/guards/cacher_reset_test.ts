import { assert, assertEquals, assertFalse, assertStrictEquals } from "@std/assert";
import { createCacher, inspect, resetCacher, resetTags } from "@aid/async";
import { counter, first, hang, manual, outcome, spy, track } from "../support/calls.ts";
import { advance, fakeTime, flush } from "../support/time.ts";

Deno.test("resetCacher forgets one key or all, and says whether there was any", async () => {
  const get = createCacher(counter(), { keyFn: first });
  const all = () => Promise.all([get("a"), get(0)]);
  assertFalse(resetCacher(get));
  await all();
  assertEquals([resetCacher(get, 0), resetCacher(get, 0), resetCacher(get, null)], [true, false, false]);
  assertEquals(await all(), [1, 3]);
  assertEquals([resetCacher(get), resetCacher(get)], [true, false]);
  assertEquals(await all(), [4, 5]);
});

Deno.test("resetCacher clears a cacher that has no keyFn", async () => {
  const get = createCacher(counter());
  await get();
  assertEquals(resetCacher(get), true);
  assertEquals(await get(), 2);
});

const RESETS = {
  "resetCacher of its key": (get) => assert(resetCacher(get, "a")),
  "resetCacher of all": (get) => assert(resetCacher(get)),
  "resetTags": (get) => assertFalse(resetTags(get, "other", "red")),
};

for (const [name, reset] of Object.entries(RESETS)) {
  const start = () => {
    const fn = manual();
    const get = createCacher(fn, { keyFn: first, tags: () => ["red"] });
    const before = outcome(get("a"));
    reset(get);
    return { runs: fn.runs, get, before };
  };

  Deno.test(`a load from before ${name} answers its callers and stores nothing`, async () => {
    const { runs, get, before } = start();
    runs[0].resolve("old");
    assertEquals(await before, { value: "old" });
    assertEquals(inspect(get)[0].size, 0);
  });

  for (const settle of ["resolve", "reject"]) {
    Deno.test(`a load from before ${name} leaves its successor alone when it ${settle}s`, async () => {
      const { runs, get, before } = start();
      const successor = get("a");
      runs[0][settle]("old");
      await before;
      assertStrictEquals(get("a"), successor);
      runs[1].resolve("new");
      await successor;
      assertEquals(await get("a"), "new");
      assertEquals(runs.length, 2);
    });
  }

  Deno.test(`a load from before ${name} does not overwrite a successor that beat it`, async () => {
    const { runs, get, before } = start();
    const successor = get("a");
    runs[1].resolve("new");
    await successor;
    runs[0].resolve("old");
    await before;
    assertEquals(await get("a"), "new");
  });
}

Deno.test("a reset from inside the function counts as during its load", async () => {
  const next = counter();
  const get = createCacher(() => resetCacher(get) && next());
  assertEquals([await get(), await get()], [1, 2]);
});

Deno.test("resetTags forgets the values that carry any of the tags", async () => {
  const tags = spy((_value, key) => [...key]);
  const get = createCacher(counter(), { keyFn: first, tags });
  const all = () => Promise.all(["xy", "yy", "z", ""].map((key) => get(key)));
  await all();
  assertEquals(tags.calls[0], [1, "xy"]);
  assertEquals([resetTags(get), resetTags(get, "w"), resetTags(get, "y"), resetTags(get, "x")], [
    false,
    false,
    true,
    false,
  ]);
  assertEquals(await all(), [5, 6, 3, 4]);
  assert(resetTags(get, "x", "z"));
  assertEquals(await all(), [7, 6, 8, 4]);
});

Deno.test("a value's tags are those that it had when it was stored", async () => {
  const tags = ["red"];
  const get = createCacher(counter(), { tags: () => tags });
  await get();
  tags[0] = "blue";
  resetCacher(get);
  await get();
  assertEquals([resetTags(get, "red"), resetTags(get, "blue")], [false, true]);
});

Deno.test("a slow load is cached although other tags keep being reset", async () => {
  const fn = manual();
  const get = createCacher(fn, { tags: () => ["red"] });
  const slow = get();
  for (let resets = 0; resets < 3; resets++) {
    resetTags(get, "blue");
    get();
  }
  fn.runs[0].resolve("slow");
  await slow;
  assertStrictEquals(get(), slow);
});

Deno.test("a load remembers every reset of tags since it began", async () => {
  const fn = manual();
  const get = createCacher(fn, { tags: () => ["red"] });
  const slow = get();
  for (const tag of ["blue", "red", "green"]) resetTags(get, tag);
  fn.runs[0].resolve("slow");
  await slow;
  assertEquals(inspect(get)[0].size, 0);
});

Deno.test("resetTags leaves a load shared when there are no tags to match", () => {
  for (const [options, tags] of [[{}, ["red"]], [{ tags: () => ["red"] }, []]]) {
    const get = createCacher(hang, options);
    const load = get();
    assertFalse(resetTags(get, ...tags));
    assertStrictEquals(get(), load);
  }
});

/** A cacher with tags whose value, "old", has just expired. */
async function expired(time, options) {
  const fn = manual();
  const get = createCacher(fn, { ttl: 10, tags: () => ["red"], ...options });
  get();
  fn.runs.pop().resolve("old");
  await advance(time, 10);
  return { runs: fn.runs, get };
}

Deno.test("a stale value has one refresh, however often other tags are reset", async () => {
  using time = fakeTime();
  const { runs, get } = await expired(time, { staleWhileRevalidate: 99 });
  for (let resets = 0; resets < 3; resets++) {
    await get();
    resetTags(get, "blue");
  }
  assertEquals(runs.length, 1);
});

Deno.test("a load keeps its stale value when the one that took its place fails first", async () => {
  using time = fakeTime();
  const { runs, get } = await expired(time, { staleIfError: 99 });
  const older = get();
  resetTags(get, "blue");
  const newer = get();
  runs[1].reject("down");
  await newer;
  runs[0].reject("down");
  assertEquals(await older, "old");
});

for (const [settle, result] of [["resolve", "older"], ["resolve", "not cached"], ["reject", "down"]]) {
  Deno.test(`a load that ends as "${result}" leaves the value of a later one alone, while a third runs`, async () => {
    using time = fakeTime();
    const fn = manual();
    const shouldCache = (value) => value !== "not cached";
    const get = createCacher(fn, { tags: () => ["red"], shouldCache, cacheRejection: true });
    for (let loads = 0; loads < 3; loads++) {
      track(get());
      resetTags(get, "blue");
    }
    fn.runs[1].resolve("later");
    fn.runs[0][settle](result);
    await flush(time);
    assertEquals(await get(), "later");
    fn.runs[2].resolve("newest");
    await flush(time);
    assertEquals(await get(), "newest");
  });
}

Deno.test("a cached rejection does not replace the value that an older load stored meanwhile", async () => {
  using time = fakeTime();
  const fn = manual();
  const get = createCacher(fn, { tags: () => ["red"], cacheRejection: true });
  get();
  resetTags(get, "blue");
  const newer = track(get());
  fn.runs[0].resolve("fresh");
  fn.runs[1].reject("down");
  await flush(time);
  assertEquals(newer, { error: "down" });
  assertEquals(await get(), "fresh");
});

for (const [resets, tags, size] of [[5_000, ["red"], 1], [10_000, ["red"], 0], [10_000, [], 1]]) {
  Deno.test(`a load with ${tags.length} tags that outlasts ${resets} other tags' resets stores ${size}`, async () => {
    const fn = manual();
    const get = createCacher(fn, { tags: () => tags });
    const slow = get();
    for (let tag = 0; tag < resets; tag++) resetTags(get, tag);
    fn.runs[0].resolve("slow");
    assertEquals(await slow, "slow");
    assertEquals(inspect(get)[0].size, size);
  });
}

Deno.test("a reset of a load's own tag counts, however many others follow or come with it", async () => {
  for (const others of [4_999, 5_000, 9_999, 10_000, 25_000]) {
    const fn = manual();
    const get = createCacher(fn, { tags: () => ["red"] });
    const slow = get();
    resetTags(get, "red", ...Array(others).keys());
    fn.runs[0].resolve("slow");
    await slow;
    assertEquals(inspect(get)[0].size, 0);
  }
});

Deno.test("a load from before a reset stores nothing, even if another key is stored before its successor", async () => {
  const fn = manual();
  const get = createCacher(fn, { keyFn: first });
  const [other, outdated] = [get("other"), get("key")];
  resetCacher(get, "key");
  fn.runs[0].resolve("other");
  await other;
  get("key");
  fn.runs[1].resolve("old");
  await outdated;
  const later = get("key");
  fn.runs[2].resolve("new");
  assertEquals(await later, "new");
});
