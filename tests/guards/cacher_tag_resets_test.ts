import { assert, assertEquals, assertGreater } from "@std/assert";
import { createCacher, peekCached, resetTags, setCached } from "@aid/async";
import { first, manual, replace } from "../support/calls.ts";

/** More tags than a cacher remembers for the loads that are running. */
const MANY_TAGS = Array.from({ length: 10_001 }, (_, tag) => tag);

/** Until disposed of, `entries()` is the number of entries in all the Maps that were made since. */
function watchMaps() {
  const maps = [];
  class Watched extends Map {
    watched = maps.push(this);
  }
  return { ...replace(globalThis, "Map", Watched), entries: () => maps.reduce((sum, { size }) => sum + size, 0) };
}

Deno.test("resetTags finds a written value in a cacher whose only tags are those of that write", () => {
  const get = createCacher(first, { keyFn: first });
  setCached(get, "key", "value", { tags: ["tag"] });
  assert(resetTags(get, "tag"));
  assertEquals(peekCached(get, "key"), undefined);
});

Deno.test("after a write with no tags, resetTags still leaves a load shared", () => {
  const fn = manual();
  const get = createCacher(fn, { keyFn: first });
  setCached(get, "written", "value");
  get("key");
  resetTags(get, "tag");
  get("key");
  assertEquals(fn.runs.length, 1);
});

Deno.test("a cacher with no tags option stores a load however many written tags are reset meanwhile", async () => {
  const get = createCacher(first, { keyFn: first });
  setCached(get, "written", "value", { tags: ["tag"] });
  const call = get("key");
  resetTags(get, ...MANY_TAGS);
  await call;
  assertEquals(peekCached(get, "key"), { value: "key", stale: false });
});

Deno.test("a cacher keeps nothing of tags that are reset while no load runs", () => {
  using maps = watchMaps();
  const get = createCacher(first, { tags: () => [] });
  const before = maps.entries();
  resetTags(get, "a", "b");
  assertEquals(maps.entries(), before);
});

Deno.test("a cacher lets go of the tags that were reset once its last load ends", async () => {
  using maps = watchMaps();
  const get = createCacher(first, { tags: () => [], ttl: 0 });
  const before = maps.entries();
  const call = get();
  // These are as many as a cacher is sure to remember, and one more.
  const tags = MANY_TAGS.slice(0, 5_001);
  resetTags(get, ...tags);
  assertGreater(maps.entries(), tags.length);
  await call;
  assertEquals(maps.entries(), before);
});
