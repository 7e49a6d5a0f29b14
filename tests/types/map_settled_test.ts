import { guard, mapSettled, type MapSettledOptions, type MapSettledResult } from "@aid/async";
import { assertType, type IsExact } from "@std/testing/types";
import { compileOnly, echo, getUser, measure, type User } from "./samples.ts";

type Results<Item, Value> = AsyncIterableIterator<MapSettledResult<Item, Value>>;

const options: MapSettledOptions = { concurrency: 2, ordered: undefined, signal: undefined, stopSignal: undefined };

async function* readIds(): AsyncGenerator<string> {
  yield "1";
}

Deno.test("the status of a result narrows it", async () => {
  for await (const result of mapSettled(["1"], getUser, options)) {
    assertType<IsExact<typeof result.item, string>>(true);
    assertType<IsExact<typeof result.index, number>>(true);
    // @ts-expect-error: it may have been rejected.
    result.value;
    if (result.status === "fulfilled") assertType<IsExact<typeof result.value, User>>(true);
    else assertType<IsExact<typeof result.reason, unknown>>(true);
  }
});

Deno.test("mapSettled takes guarded, synchronous, generic and one-parameter functions", () => {
  const guarded = mapSettled(readIds(), guard(getUser, { timeout: 1, signalAt: 1 }), options);
  assertType<IsExact<typeof guarded, Results<string, User>>>(true);
  const lengths = mapSettled(new Set(["a"]), measure, options);
  assertType<IsExact<typeof lengths, Results<string, number>>>(true);
  const echoes = mapSettled([1], echo, options);
  assertType<IsExact<typeof echoes, Results<number, number>>>(true);
  const mixed = mapSettled([1], (n) => n > 0 ? getUser("1") : null, options);
  assertType<IsExact<typeof mixed, Results<number, User | null>>>(true);
  const responses = mapSettled(["/a"], (url: string, init?: RequestInit) => fetch(url, init), options);
  assertType<IsExact<typeof responses, Results<string, Response>>>(true);
});

Deno.test("an item keeps the type that the source gives it, even if fn takes a wider one", () => {
  const users = mapSettled([{ id: "1", age: 2 }], (user: User) => user.id, options);
  assertType<IsExact<typeof users, Results<{ id: string; age: number }, string>>>(true);
});

Deno.test("an inline function has its parameters inferred, with the promises of a sync source awaited", () => {
  mapSettled([getUser("1")], (user, init) => {
    assertType<IsExact<typeof user, User>>(true);
    assertType<IsExact<typeof init, { signal: AbortSignal }>>(true);
  }, options);
  mapSettled(["a", Promise.resolve("b")], (text) => assertType<IsExact<typeof text, string>>(true), options);
  mapSettled(new Map([["a", 1]]), (entry) => assertType<IsExact<typeof entry, [string, number]>>(true), options);
});

Deno.test("a generic helper can pass its items on", () => {
  function _each<Item>(items: Item[], fn: (item: Item) => Promise<number>): Results<Item, number> {
    return mapSettled(items, fn, options);
  }
});

Deno.test("mapSettled refuses what does not fit", () => {
  compileOnly(() => {
    // @ts-expect-error: the items are no strings.
    mapSettled([1], getUser, options);
    // @ts-expect-error: the second argument is no index.
    mapSettled([1], (n: number, index: number) => n + index, options);
    // @ts-expect-error: `concurrency` is required.
    mapSettled(["1"], getUser, {});
    // @ts-expect-error: there is no such option.
    mapSettled(["1"], getUser, { concurrency: 1, backpressure: 2 });
    // @ts-expect-error: a promise of an array is not iterable.
    mapSettled(Promise.resolve(["1"]), getUser, options);
  });
});
