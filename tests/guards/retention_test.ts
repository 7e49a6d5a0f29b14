import { assert, assertEquals } from "@std/assert";
import { createCacher, createTimekeeper, setCached } from "@aid/async";
import { Results } from "../../src/guards/cacher/results.ts";
import { advance, fakeTime } from "../support/time.ts";
import { first, hang, outcome, spy, throwing } from "../support/calls.ts";

// V8 keeps the functions on an error's stack, and all that they close over, until the stack is first read.
// `tests/package` checks on real heaps that this frees them.

const KEEPERS = {
  "a cacher loads as a value": (error) => createCacher(() => error)(),
  "a cacher keeps as a rejection": (error) => outcome(createCacher(throwing(error), { cacheRejection: true })()),
  "setCached writes": (error) => setCached(createCacher(first), undefined, error),
  "a timekeeper rejects with": (error) => outcome(createTimekeeper(hang, { timeout: 10, reason: () => error })()),
};

for (const [name, keep] of Object.entries(KEEPERS)) {
  Deno.test(`an error that ${name} has its stack read, so that it holds on to no call`, async () => {
    using time = fakeTime();
    const readStack = spy(() => "stack");
    keep(Object.defineProperty(new Error("kept"), "stack", { get: readStack }));
    await advance(time, 10);
    assert(readStack.calls.length > 0);
  });
}

Deno.test("a cached promise lets go of the async context that Node before 24 keeps on it", () => {
  const store = Symbol("kResourceStore");
  const promise = Object.assign(Promise.resolve("value"), { [store]: { user: "ada" } });
  const plan = { freshFor: Infinity, staleFor: 0, size: 0, tags: [] };
  new Results({}).save("key", { kind: "loaded", promise, value: "value" }, plan);
  assertEquals(promise[store], undefined);
});
