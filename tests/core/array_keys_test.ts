import { assertEquals, assertMatch } from "@std/assert";
import { byArgs, createCacher, guard } from "@aid/async";
import { counter, first, replace, spy } from "../support/calls.ts";
import { GUARDS } from "../support/guards.ts";

for (const name of ["cacher", "deduper", "superseder", "breaker", "pacer", "limiter", "rateLimiter"]) {
  Deno.test(`a ${name} says once that a new array matches no key, and the calls go on`, async () => {
    using _ = replace(console, "warn", spy());
    const load = GUARDS[name](counter(), { keyFn: (id) => ["user", id] });
    assertEquals([await load(1), await load(1)], [1, 2]);
    assertEquals(console.warn.calls.length, 1);
    assertMatch(console.warn.calls[0][0], /keyFn returned an array.*byArgs/);
  });
}

Deno.test("the warning names the stack, and comes once for a keyFn that several guards use", async () => {
  using _ = replace(console, "warn", spy());
  const keyFn = (...args) => args;
  await guard(counter(), { name: "users", cache: { keyFn }, dedupe: { keyFn } })(1);
  assertEquals(console.warn.calls.length, 1);
  assertMatch(console.warn.calls[0][0], /^@aid\/async: users: keyFn/);
});

Deno.test("an array that is an argument is a key like any object, with no warning", async () => {
  using _ = replace(console, "warn", spy());
  const ids = [1, 2];
  for (const keyFn of [first, byArgs, (array) => array.length]) {
    const load = createCacher(counter(), { keyFn });
    assertEquals([await load(ids), await load(ids)], [1, 1]);
  }
  assertEquals(console.warn.calls, []);
});
