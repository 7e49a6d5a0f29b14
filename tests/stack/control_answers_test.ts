/** What the controls tell their caller when they cannot do as asked. */

import { assertEquals, assertThrows } from "@std/assert";
import { createCacher, createRateLimiter, peekCached, setCached, setRateLimit } from "@aid/async";
import { first } from "../support/calls.ts";

Deno.test("setRateLimit names itself when the wrapper has no rate limiter", () => {
  assertThrows(() => setRateLimit(first, { limit: 1, interval: 1 }), TypeError, "setRateLimit needs a wrapper");
});

Deno.test("setRateLimit needs the limit of a quota, even to change only its interval", () => {
  const limited = createRateLimiter(first, { limit: 1, interval: 1 });
  assertThrows(() => setRateLimit(limited, { interval: 2 }), TypeError, "setRateLimit: quota.limit must be");
});

Deno.test("setCached gives false if the outermost cacher does not keep the value, though an inner one does", () => {
  const inner = createCacher(first, { keyFn: first });
  const outer = createCacher(inner, { keyFn: first, maxSize: 3, sizeFn: (value) => value.length });
  assertEquals(setCached(outer, "ada", "written"), false);
  assertEquals(peekCached(inner, "ada").value, "written");
});
