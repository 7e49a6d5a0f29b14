import { assert, assertEquals, assertFalse } from "@std/assert";
import { deleteOneOrAll } from "../../src/internal/maps.ts";

Deno.test("deleting one key leaves the others, and says whether that key was there", () => {
  const map = new Map([["a", 1], ["b", 2]]);
  assert(deleteOneOrAll(map, "a"));
  assertFalse(deleteOneOrAll(map, "a"));
  assertEquals([...map.keys()], ["b"]);
});
