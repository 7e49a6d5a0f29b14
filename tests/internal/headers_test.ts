import { assertEquals } from "@std/assert";
import { headerOf } from "../../src/internal/headers.ts";

Deno.test("what is no object has no headers", () => {
  for (const headers of [undefined, null, "retry-after: 1"]) assertEquals(headerOf(headers, "retry-after"), "");
});

Deno.test("a record of headers is read as one even if a header is named get", () => {
  assertEquals(headerOf({ get: "value", "Retry-After": "1" }, "retry-after"), "1");
});
