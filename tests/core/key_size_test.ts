import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { byArgs, createCacher } from "@aid/async";
import { reuseInFlight } from "@aid/async/compat/async-await-utils/hof";
import { result, SimpleMemoryStore, stringifyArgs, withCache } from "@aid/async/compat/kintsugi";
import { MAX_KEY_LENGTH } from "../../src/internal/key_size.ts";
import { counter, doubling, spy } from "../support/calls.ts";

const TOO_LARGE = `the arguments are too large for a key, whose limit is ${MAX_KEY_LENGTH} characters`;

/** Values that take little memory, and far more as text. */
const HUGE = {
  "objects that double": () => doubling(28),
  "arrays that double": () => doubling(90, (below) => [below, below]),
  "getters that double": () =>
    doubling(40, (below) => Object.defineProperty({ a: below }, "b", { get: () => below, enumerable: true })),
  "a string in many places": () => Array(100_000).fill("x".repeat(1_000_000)),
  "bytes": () => new Uint8Array(MAX_KEY_LENGTH),
};

for (const [name, make] of Object.entries(HUGE)) {
  Deno.test(`byArgs and stringifyArgs refuse ${name}`, () => {
    assertThrows(() => byArgs(make()), TypeError, `byArgs: ${TOO_LARGE}`);
    assertThrows(() => stringifyArgs([make()]), TypeError, `stringifyArgs: ${TOO_LARGE}`);
  });
}

Deno.test("byArgs refuses Maps that double, and stringifyArgs what doubles in toJSON", () => {
  assertThrows(() => byArgs(doubling(28, (below) => new Map([[1, below], [2, below]]))), TypeError, TOO_LARGE);
  assertThrows(
    () => stringifyArgs([doubling(40, (below) => ({ toJSON: () => [below, below] }))]),
    TypeError,
    TOO_LARGE,
  );
});

Deno.test("byArgs takes a key of just the greatest length", () => {
  const text = "x".repeat(MAX_KEY_LENGTH - '[""]'.length);
  assertEquals(byArgs([text]).length, MAX_KEY_LENGTH);
  assertThrows(() => byArgs([text + "x"]), TypeError, TOO_LARGE);
});

Deno.test("below the limit, an object in many places is written as its copies would be", () => {
  const copies = JSON.parse(JSON.stringify(doubling(8)));
  assertEquals(byArgs(doubling(8)), byArgs(copies));
  assertEquals(stringifyArgs([doubling(8)]), JSON.stringify(copies));
});

Deno.test("a call whose key is too large rejects, and does not run", async () => {
  const fn = spy(() => result.ok(1));
  for (const cached of [createCacher(fn, { keyFn: byArgs }), withCache(fn, { cacheStore: new SimpleMemoryStore() })]) {
    await assertRejects(() => cached(doubling(28)), TypeError, TOO_LARGE);
  }
  assertEquals(fn.calls, []);
});

for (const name of ["a string in many places", "bytes"]) {
  Deno.test(`a drop-in, whose own keys never throw, runs each call that has ${name}`, async () => {
    const [load, huge] = [reuseInFlight(counter()), HUGE[name]()];
    assertEquals(await Promise.all([load(huge), load(huge)]), [1, 2]);
  });
}

Deno.test("stringifyArgs counts numbers, and runs each toJSON once", () => {
  assertThrows(
    () => stringifyArgs([doubling(12, (below) => [below, below, Array(1_000).fill(Math.PI)])]),
    TypeError,
    TOO_LARGE,
  );
  const items = [1, 2].values();
  assertEquals(stringifyArgs([{ toJSON: () => [...items] }]), "[1,2]");
});
