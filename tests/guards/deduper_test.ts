import { assertEquals, assertFalse, assertStrictEquals } from "@std/assert";
import { createCacher, createDeduper, inspect, resetDeduper } from "@aid/async";
import { counter, first, manual, outcome, recorder, spy } from "../support/calls.ts";

Deno.test("a deduper gives callers the identical promise until it settles", async () => {
  const fn = spy(counter());
  const get = createDeduper(fn);
  const call = get("a");
  assertStrictEquals(get("b"), call);
  assertEquals(fn.calls, [["a"]]);
  assertEquals([await call, await get()], [1, 2]);
});

Deno.test("a deduper shares by key, and reports each join", async () => {
  const onEvent = recorder();
  const get = createDeduper(counter(), { keyFn: first, onEvent });
  const calls = ["tester", "tester", "developer", "developer"].map((role) => get(role));
  assertEquals(inspect(get), [{ guard: "deduper", size: 2 }]);
  assertEquals(await Promise.all(calls), [1, 1, 2, 2]);
  assertEquals(onEvent.events, ["tester", "developer"].map((key) => ({ type: "joined", guard: "deduper", key })));
  assertEquals(inspect(get)[0].size, 0);
});

for (const [name, create] of Object.entries({ deduper: createDeduper, cacher: createCacher })) {
  Deno.test(`a ${name} frees its key within one microtask of a rejection`, async () => {
    const fn = manual();
    const get = create(fn);
    const call = outcome(get());
    fn.runs[0].reject("down");
    await null;
    get();
    assertEquals(fn.runs.length, 2);
    assertEquals(await call, { error: "down" });
  });
}

Deno.test("resetDeduper frees one key or all, and says whether there was any", () => {
  const fn = manual();
  const get = createDeduper(fn, { keyFn: first });
  const all = () => [get("a"), get("b")];
  assertFalse(resetDeduper(get));
  all();
  assertEquals([resetDeduper(get, "a"), resetDeduper(get, "a")], [true, false]);
  all();
  assertEquals([resetDeduper(get), resetDeduper(get)], [true, false]);
  all();
  assertEquals(fn.runs.map(({ args }) => args).join(""), "abaab");
});

Deno.test("work from before resetDeduper answers its callers and leaves its successor alone", async () => {
  const fn = manual();
  const get = createDeduper(fn);
  const before = get(new AbortController().signal);
  resetDeduper(get);
  const successor = get();
  assertFalse(fn.runs[0].signal.aborted);
  fn.runs[0].resolve("old");
  assertEquals(await before, "old");
  assertStrictEquals(get(), successor);
});
