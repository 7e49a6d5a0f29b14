import { assertEquals } from "@std/assert";
import { MarkedValues } from "../../src/internal/marked_values.ts";

Deno.test("MarkedValues knows its objects, and its last 64 primitives", () => {
  const marked = new MarkedValues();
  const object = {};
  marked.add(object);
  for (let n = 0; n <= 64; n++) marked.add(n);
  assertEquals([object, {}, 0, 1, 64, "1"].map((value) => marked.has(value)), [true, false, false, true, true, false]);
});
