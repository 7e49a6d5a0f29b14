import { assertEquals, assertLessOrEqual } from "@std/assert";
import { LruMap } from "../../src/internal/lru_map.ts";
import { replace } from "../support/calls.ts";

Deno.test("an LruMap keeps its keys, values and order as it grows, shrinks and grows again", () => {
  const map = new LruMap();
  const keys = Array.from({ length: 5_000 }, (_, key) => key);
  const kept = keys.filter((key) => key % 10 === 0).reverse();
  for (const key of keys) map.add(key, `value ${key}`);
  for (const key of kept) map.use(key);
  for (const key of keys) if (key % 10 !== 0) map.delete(key);
  map.add("new", "value new");

  const values = [...kept, "new"].map((key) => `value ${key}`);
  assertEquals([...kept, "new"].map((key) => map.peek(key)), values);
  assertEquals(map.values(), values);
  assertEquals(map.leastRecent, "value 4990");
  assertEquals(map.size, 501);
  assertEquals(map.peek(1), undefined);
});

function filledMap(size) {
  const map = new LruMap();
  for (let key = 0; key < size; key++) map.add(key, key);
  return map;
}

Deno.test("an LruMap of any size can be emptied and used again", () => {
  for (let size = 1; size <= 2_048; size *= 2) {
    const map = filledMap(size);
    for (let key = 0; key < size; key++) map.delete(key);
    assertEquals(map.values(), []);
    map.add("new", "value");
    assertEquals(map.values(), ["value"]);
  }
});

Deno.test("emptying a large LruMap takes at most one write to a Map for each key", () => {
  const size = 5_000;
  const map = filledMap(size);
  const { set } = Map.prototype;
  let writes = 0;
  using _set = replace(Map.prototype, "set", function (key, value) {
    writes++;
    return set.call(this, key, value);
  });
  for (let key = 0; key < size; key++) map.delete(key);
  assertLessOrEqual(writes, size);
});
