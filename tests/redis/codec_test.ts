import { assertEquals, assertInstanceOf, assertRejects, assertStringIncludes } from "@std/assert";
import { counter, throwing } from "../support/calls.ts";
import { load } from "./support/clients.ts";
import { byId, suite } from "./support/world.ts";

const test = await suite();
const USERS = { name: "users", keyFn: byId, ttl: 60_000 };
const ENTRY = "test:v1:{cacher:users}:entry:s:ada";
const NEVER = throwing(new Error("It should have been a hit"));

test.onEach("plain data comes back the same in another process", async ({ replica }) => {
  const twice = { n: 1 };
  const values = [
    ...[undefined, null, "", "u", "1:2:t", 0, -0, 1e21, 5e-324, false, "\ud800 \udc00 😀 \0 \ufeff"],
    [1, [null], { "a b": -0 }, twice, twice],
    JSON.parse('{"__proto__": {"admin": true}}'),
    "x".repeat(1_000_000),
  ];
  const [write, read] = [(index) => values[index], NEVER].map((fn) => replica().createCacher(fn, USERS));
  for (const [index, value] of values.entries()) {
    await write(index);
    const back = await read(index);
    assertEquals(JSON.stringify(back), JSON.stringify(value));
    assertEquals(Object.is(back, -0), Object.is(value, -0));
  }
});

test("undefined properties, hidden ones and objects with no prototype are fine", async ({ replica }) => {
  const value = Object.assign(Object.create(null), { name: "Ada", age: undefined });
  Object.defineProperty(value, Symbol("hidden"), { value: 1 });
  await replica().createCacher(() => value, USERS)("ada");
  assertEquals(await replica().createCacher(NEVER, USERS)("ada"), { name: "Ada" });
});

test("a value that JSON would change rejects, naming the place and the codec option", async ({ replica, redis }) => {
  const cycle = { list: [] };
  cycle.list.push(cycle);
  const cases = [
    [new Date(), "result is of type Date"],
    [{ orders: [{ at: new Map() }] }, "result.orders[0].at is of type Map"],
    [{ "big one": 1n }, 'result["big one"] is of type bigint'],
    [[undefined], "result[0] is undefined"],
    [new Array(1), "result[0] is undefined"],
    [{ n: NaN }, "result.n is NaN"],
    [{ n: -Infinity }, "result.n is -Infinity"],
    [{ toJSON() {} }, "result.toJSON is of type function"],
    [[Symbol()], "result[0] is of type symbol"],
    [{ [Symbol()]: 1 }, "result is an object with a symbol for a key"],
    [new (class User {})(), "result is of type User"],
    [new (class {})(), "result is of type unnamed class"],
    [new (class Rows extends Array {})(), "result is of type Rows"],
    [Object.assign([1], { total: 1 }), "result is an array with named properties"],
    [cycle, "result.list[0] is a cycle"],
  ];
  const shared = replica();
  const get = shared.createCacher((index) => cases[index][0], USERS);
  for (const [index, [, place]] of cases.entries()) {
    assertStringIncludes((await assertRejects(() => get(index), TypeError, place)).message, "codec option");
  }
  assertEquals(await redis.keys("*:n:*"), []);
  shared.wire.fail();
  await assertRejects(() => get(0), TypeError, "codec option");
});

test("devalue carries what JSON cannot, set on a cacher or on all", async ({ replica }) => {
  const codec = await import(`file://${load.resolve("devalue")}`);
  const value = { at: new Date(5), roles: new Map([["admin", new Set([1n])]]), odd: "\ud800" };
  await replica().createCacher(() => value, { ...USERS, codec })("ada");
  assertEquals(await replica({ codec }).createCacher(NEVER, USERS)("ada"), value);
});

test("a codec's text survives whatever it holds, and must be text", async ({ replica }) => {
  const codec = { stringify: byId, parse: byId };
  const [write, read] = [byId, NEVER].map((fn) => replica({ codec }).createCacher(fn, USERS));
  for (const text of ["", "\ud800", "😀"]) assertEquals([await write(text), await read(text)], [text, text]);
  await assertRejects(() => write(1), TypeError, "The result of codec.stringify must be a string");
});

test("an unreadable entry is a miss, is reported once and is replaced", async ({ replica, redis }) => {
  const shared = replica();
  const get = shared.createCacher(counter(), { ...USERS, staleWhileRevalidate: 60_000 });
  await get("ada");
  const [generation, expires] = (await redis.get(ENTRY)).split(":");
  const damages = [
    () => redis.set(ENTRY, `${generation}:${expires}:t{"cut`),
    () => redis.set(ENTRY, `${generation}:1:t{"stale and cut`),
    () => redis.set(ENTRY, `${generation}:${expires}:?`),
    () => redis.set(ENTRY, "no header"),
    () => redis.multi().del(ENTRY).rpush(ENTRY, "a list").exec(),
  ];
  for (const [index, damage] of damages.entries()) {
    await damage();
    assertEquals([await get("ada"), await get("ada")], [index + 2, index + 2]);
    assertEquals(shared.seen("refreshFailed").length, index + 1);
  }
  for (const { key, error } of shared.seen("refreshFailed")) {
    assertEquals(key, "ada");
    assertEquals(error.message, "The entry in Redis is unreadable, and counts as a miss");
    assertInstanceOf(error.cause, SyntaxError);
  }
  assertEquals(shared.seen("storeDown"), []);
  await redis.set(ENTRY, "");
  assertEquals(await replica({ onEvent: undefined }).createCacher(() => "quiet", USERS)("ada"), "quiet");
});
