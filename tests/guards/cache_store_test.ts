import { assertEquals } from "@std/assert";
import { CacheStore } from "../../src/guards/cacher/cache_store.ts";
import { FREED_PER_SWEEP } from "../../src/internal/expiring_map.ts";

function until(evictAt, tags = []) {
  return { staleAt: evictAt, evictAt, size: 0, tags };
}

Deno.test("a cache store hides an entry from its time of eviction on, even if one sweep does not reach it", () => {
  const store = new CacheStore({});
  for (let key = 0; key < FREED_PER_SWEEP; key++) store.set(key, "value", until(10));
  store.set("last", "value", until(10));
  assertEquals(store.get("last", 9).value, "value");
  assertEquals(store.get("last", 10), undefined);
  assertEquals(store.count, 1);
});

Deno.test("a cache store sweeps an entry at the time that setTimes gave it, and the others at theirs", () => {
  const removed = [];
  const store = new CacheStore({ onRemove: ({ key }, why) => removed.push({ key, why }) });
  for (const [key, evictAt] of Object.entries({ a: 10, b: 20, c: 30 })) store.set(key, "value", until(evictAt));
  store.setTimes(store.entryOf("b"), 5, 5);
  store.sweep(5);
  assertEquals(removed, [{ key: "b", why: "expired" }]);
  store.sweep(30);
  assertEquals(removed.map(({ key }) => key), ["b", "a", "c"]);
});

Deno.test("a cache store still finds an entry by its tag after another with that tag has left", () => {
  const store = new CacheStore({});
  for (const key of "ab") store.set(key, "value", until(Infinity, ["tag"]));
  store.delete("a", "reset");
  store.deleteTagged("tag");
  assertEquals(store.count, 0);
});
