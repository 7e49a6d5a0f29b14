import { assertEquals } from "@std/assert";
import { MarkedValues, MOST_PRIMITIVES } from "../../src/internal/marked_values.ts";

Deno.test("MarkedValues knows its objects, and only its latest primitives", () => {
  const marked = new MarkedValues();
  const object = {};
  marked.add(object);
  for (let n = 0; n <= MOST_PRIMITIVES; n++) marked.add(n);
  assertEquals(marked.has(object), true);
  assertEquals(marked.has({}), false);
  assertEquals([0, 1, MOST_PRIMITIVES].map((n) => marked.has(n)), [false, true, true]);
  assertEquals(marked.has("1"), false);
});
