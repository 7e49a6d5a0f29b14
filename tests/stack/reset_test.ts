import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import {
  createBatcher,
  createCacher,
  createDeduper,
  createRetryer,
  createSuperseder,
  guard,
  inspect,
  resetBreaker,
  resetCacher,
  resetDeduper,
  resetTags,
} from "@aid/async";
import { counter, first, hang } from "../support/calls.ts";

Deno.test("inspect sees through nested guards, outermost first", () => {
  const wrapper = createRetryer(guard(createBatcher(first), { breaker: {} }));
  assertEquals(inspect(wrapper).map(({ guard }) => guard), ["retryer", "breaker", "batcher"]);
  assertEquals(inspect(hang), []);
});

Deno.test("a wrapper keeps its layers under a registered symbol, for another copy of the library to find", () => {
  assertEquals(Object.getOwnPropertySymbols(createRetryer(hang)).map(Symbol.keyFor), ["@aid/async/layers"]);
});

Deno.test("a reset clears every guard of its kind, however deep", async () => {
  const options = { keyFn: first, tags: () => ["red"] };
  const get = createRetryer(createCacher(guard(counter(), { cache: options }), options));
  assertEquals(await get("a"), 1);
  assertEquals(resetCacher(get, "a"), true);
  assertEquals(await get("a"), 2);
  assertEquals(resetTags(get, "red"), true);
  assertEquals(await get("a"), 3);
});

Deno.test("a reset leaves the other kinds of guard alone, and is false where it finds none", async () => {
  const get = guard(counter(), { cache: { keyFn: first }, breaker: {} });
  await get("a");
  assertEquals(resetDeduper(get), false);
  assertEquals(resetBreaker(get), true);
  assertEquals(await get("a"), 1);
  const shared = createDeduper(createSuperseder(hang));
  const call = shared();
  assertEquals(
    [resetCacher(shared), resetTags(shared, 1), resetBreaker(shared), resetCacher(hang)],
    Array(4).fill(false),
  );
  assertStrictEquals(shared(), call);
});

Deno.test("resetBreaker leaves a deduper's call shared", () => {
  const get = guard(hang, { dedupe: { keyFn: first }, breaker: {} });
  const call = get("a");
  resetBreaker(get);
  assertStrictEquals(get("a"), call);
});

const CACHE = { keyFn: first, tags: () => ["red"] };
const DEDUPE = { keyFn: (id) => `other ${id}` };

for (
  const [where, wrap] of Object.entries({
    inside: (fn) => guard(fn, { cache: CACHE, dedupe: DEDUPE }),
    outside: (fn) => createDeduper(createCacher(fn, CACHE), DEDUPE),
  })
) {
  for (const [reset, what] of [[resetCacher, "a"], [resetTags, "red"]]) {
    Deno.test(`a deduper ${where} the cacher hands on no work from before ${reset.name}`, async () => {
      const get = wrap(counter());
      const before = get("a");
      reset(get, what);
      assertEquals(await Promise.all([before, get("a")]), [1, 2]);
      assertEquals(await get("a"), 2);
    });
  }
}

for (const helper of [resetCacher, resetTags, resetDeduper, resetBreaker, inspect]) {
  Deno.test(`${helper.name} refuses what is no function`, () => {
    assertThrows(() => helper("key"), TypeError, `${helper.name}: wrapper must be a function, received "key"`);
  });
}
