import {
  buildCacheKey,
  calculateCacheMaxAgeMs,
  Code,
  encToFNV1A,
  result,
  reusePromise,
  shouldInvalidateCache,
  SimpleMemoryStore,
  withCache,
  withCircuitBreaker,
  withPool,
  withRetry,
  withTimeout,
} from "@aid/async/compat/kintsugi";
import { assertEquals, assertFalse, assertStrictEquals } from "@std/assert";
import { advance, fakeTime, hasTimer } from "../support/time.ts";
import { ALMOST_ONE, replace, spy, throwing } from "../support/calls.ts";

const NOT_FOUND = result.fail({ code: Code.NotFound });

function counter() {
  let count = 0;
  return (..._args) => result.ok(++count);
}

/** An asynchronous store that records how it was called. Its methods need their `this`. */
class RecordingStore extends SimpleMemoryStore {
  log = [];
  get(...args) {
    this.log.push(["get", ...args]);
    return Promise.resolve(super.get(...args));
  }
  set(...args) {
    this.log.push(["set", ...args]);
    return Promise.resolve(super.set(...args));
  }
}

Deno.test("SimpleMemoryStore answers synchronously with results", () => {
  const store = new SimpleMemoryStore();
  assertEquals([store.get("a"), store.get("toString")], [NOT_FOUND, NOT_FOUND]);
  for (const value of ["x", 0, null]) {
    assertEquals(store.set("a", value), result.ok(value));
    assertEquals(store.get("a"), result.ok(value));
  }
  store.set("a", undefined);
  assertEquals(store.get("a"), NOT_FOUND);
});

Deno.test("SimpleMemoryStore deletes a key whether or not it is there", () => {
  const store = new SimpleMemoryStore();
  for (const remove of ["delete", "weakDelete"]) {
    store.set("a", 1);
    assertEquals(store[remove]("a"), result.ok("a"));
    assertEquals(store.get("a"), NOT_FOUND);
    assertEquals(store[remove]("a"), result.ok("a"));
  }
});

Deno.test("SimpleMemoryStore expires a value at its own age, and one with no age never", async () => {
  using time = fakeTime();
  const store = new SimpleMemoryStore();
  store.set("brief", 0, 10);
  for (const [key, age] of [["brief", 100], ["lasting", undefined], ["odd", NaN]]) store.set(key, 1, age);
  await advance(time, 99);
  assertEquals(store.get("brief").value, 1);
  await advance(time, 1);
  assertEquals(["brief", "lasting", "odd"].map((key) => store.get(key).value), [null, 1, 1]);
  assertFalse(hasTimer(time));
});

Deno.test("kintsugi withCache calls a store's own methods with the exact key, whole result and age", async () => {
  using _ = replace(Math, "random", () => 0);
  const [fn, cacheStore] = [counter(), new RecordingStore()];
  const load = withCache(fn, { cacheStore });
  assertStrictEquals(await load("a", 1), await load("a", 1));
  const key = `${encToFNV1A(fn.toString())}:v1:["a",1]`;
  assertEquals(cacheStore.log, [["get", key], ["set", key, result.ok(1), 10_800_000], ["get", key]]);
});

Deno.test("kintsugi withCache keeps the keys of a given store even where they collide", async () => {
  const [fn, cacheStore] = [counter(), new SimpleMemoryStore()];
  cacheStore.set(`${encToFNV1A(fn.toString())}:v2:[1,2]`, result.ok("stored"));
  const load = withCache(fn, { cacheStore, version: "v2" });
  assertEquals([(await load(1, 2)).value, (await load([1, 2])).value], ["stored", "stored"]);
});

Deno.test("kintsugi withCache tells wrapped functions apart in a shared store", async () => {
  const cacheStore = new RecordingStore();
  for (const wrap of [withCache, withRetry, withTimeout, withCircuitBreaker, reusePromise, withPool]) {
    for (const fn of [() => result.ok("a"), () => result.ok("b")]) {
      assertEquals(await withCache(wrap(fn), { cacheStore })(), fn());
      assertEquals(cacheStore.log.at(-1).slice(0, 2), ["set", `${encToFNV1A(`${wrap.name}(${fn})`)}:v1:[]`]);
    }
  }
});

Deno.test("kintsugi withCache keeps functions with equal source apart when given no store", async () => {
  const [a, b] = ["a", "b"].map((name) => withCache(result.ok.bind(null, name)));
  assertEquals([(await a()).value, (await b()).value], ["a", "b"]);
});

Deno.test("kintsugi withCache expires its entries, after four hours at most by default or for 0", async () => {
  using time = fakeTime();
  using _ = replace(Math, "random", () => ALMOST_ONE);
  for (const [maxAgeMs, age] of [[undefined, 14_400_000], [0, 14_400_000], [100, 100]]) {
    const load = withCache(counter(), { maxAgeMs });
    await load();
    await advance(time, age - 1);
    assertEquals((await load()).value, 1);
    await advance(time, 1);
    assertEquals((await load()).value, 2);
  }
});

Deno.test("kintsugi withCache gives a store Infinity for a maxAgeMs of Infinity", async () => {
  const cacheStore = new RecordingStore();
  await withCache(counter(), { cacheStore, maxAgeMs: Infinity })();
  assertEquals(cacheStore.log[1].at(-1), Infinity);
});

Deno.test("kintsugi withCache stores NotFound but no other failure", async () => {
  for (const [response, runs] of [[NOT_FOUND, 1], [result.fail({ code: Code.Fail }), 2], [result.fail(), 2]]) {
    const fn = spy(() => response);
    const load = withCache(fn);
    assertEquals([await load(), await load()], [response, response]);
    assertEquals(fn.calls.length, runs);
  }
});

Deno.test("kintsugi withCache runs each concurrent miss", async () => {
  const load = withCache(counter());
  assertEquals(await Promise.all([load(), load()]), [result.ok(1), result.ok(2)]);
});

Deno.test("kintsugi withCache skips only the read for shouldInvalidateCache", async () => {
  const load = withCache(counter(), { buildCacheKey: () => "key", shouldInvalidateCache: ([refresh]) => refresh });
  assertEquals([await load(false), await load(true), await load(false)].map(({ value }) => value), [1, 2, 2]);
});

Deno.test("kintsugi withCache follows custom strategies", async () => {
  const [fn, cacheStore] = [() => result.fail("down"), new RecordingStore()];
  const buildCacheKey = (...parts) => JSON.stringify(parts);
  await withCache(fn, {
    cacheStore,
    maxAgeMs: 5,
    buildCacheKey,
    calculateCacheMaxAgeMs: (ms) => ms * 2,
    shouldCache: ({ error }) => error === "down",
  })("a");
  assertEquals(cacheStore.log[1], ["set", buildCacheKey(encToFNV1A(fn.toString()), "v1", ["a"]), fn(), 10]);
});

Deno.test("kintsugi withCache takes a broken read as a miss, and neither awaits nor minds a write", async () => {
  const failures = [throwing("down"), () => Promise.reject("down"), () => result.fail("down"), () => undefined];
  for (const get of failures) {
    for (const set of [...failures, () => new Promise(() => {})]) {
      assertEquals(await withCache(counter(), { cacheStore: { get, set } })(), result.ok(1));
    }
  }
});

Deno.test("kintsugi's default cache strategies are exported", () => {
  using _ = replace(Math, "random", () => 0);
  assertEquals(buildCacheKey(1, "v1", [null]), "1:v1:null");
  assertEquals(calculateCacheMaxAgeMs(10), 8);
  assertStrictEquals(shouldInvalidateCache([]), false);
});
