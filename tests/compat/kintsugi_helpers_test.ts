import {
  Code,
  CustomError,
  deferredPromise,
  encToFNV1A,
  randomBetween,
  randomU32,
  result,
  stringifyArgs,
  waitFor,
} from "@aid/async/compat/kintsugi";
import { assertEquals, assertInstanceOf, assertThrows } from "@std/assert";
import { Buffer } from "node:buffer";
import { fakeTime } from "../support/time.ts";
import { ALMOST_ONE, outcome, outcomeWithin, replace } from "../support/calls.ts";

Deno.test("result makes plain successes and failures", () => {
  assertEquals(result.ok("a"), { isSuccess: true, isFailure: false, value: "a", error: null });
  assertEquals(result.fail("b"), { isSuccess: false, isFailure: true, value: null, error: "b" });
});

Deno.test("Code has 70 members, each valued as its own name", () => {
  assertEquals(Object.values(Code), Object.keys(Code));
  assertEquals(Object.keys(Code).length, 70);
  assertEquals(Code.Teapot, "Teapot");
});

Deno.test("CustomError is an Error whose name and code are its code", () => {
  const error = new CustomError("no such user", Code.NotFound);
  assertInstanceOf(error, Error);
  assertEquals(error.name, "NotFound");
  assertEquals(error.code, "NotFound");
  assertEquals(String(error), "NotFound: no such user");
});

Deno.test("waitFor resolves to its value after its delay", async () => {
  using time = fakeTime();
  assertEquals(await outcomeWithin(time, 100, Promise.all([waitFor(50, "a"), waitFor(10)])), {
    value: ["a", undefined],
    at: 50,
  });
});

Deno.test("deferredPromise shows its state one microtask after it settles", async () => {
  const none = { pending: false, fulfilled: false, rejected: false };
  const cases = [
    { settle: "resolve", flags: { ...none, fulfilled: true }, expected: { value: 1 } },
    { settle: "reject", flags: { ...none, rejected: true }, expected: { error: 1 } },
  ];
  for (const { settle, flags, expected } of cases) {
    const deferred = deferredPromise();
    const state = () => ({
      pending: deferred.isPending(),
      fulfilled: deferred.isFulfilled(),
      rejected: deferred.isRejected(),
    });
    deferred[settle](1);
    assertEquals(state(), { ...none, pending: true });
    await null;
    assertEquals(state(), flags);
    assertEquals(await outcome(deferred.promise), expected);
  }
});

Deno.test("randomBetween and randomU32 reach both ends of their range and never pass them", () => {
  for (const [random, expected] of [[0, [100, 2, -3, 0]], [ALMOST_ONE, [200, 3, -2, 2 ** 32 - 1]]]) {
    using _ = replace(Math, "random", () => random);
    assertEquals([randomBetween(100, 200), randomBetween(1.5, 3.5), randomBetween(-3.5, -1.5), randomU32()], expected);
  }
});

Deno.test("encToFNV1A hashes the UTF-16 units of a string or the bytes of a Buffer", () => {
  assertEquals(
    ["", "a", "foobar", "€", Buffer.from("€")].map(encToFNV1A),
    [2166136261, 3826002220, 3214735720, 2839424075, 697271083],
  );
});

Deno.test("encToFNV1A refuses any other input", () => {
  for (const input of [1, null, undefined, {}, [97], new Uint16Array(1)]) {
    assertThrows(() => encToFNV1A(input), Error, "a string or a Buffer");
  }
});

Deno.test("stringifyArgs returns a lone simple value as it is, and JSON otherwise", () => {
  for (const value of [1, NaN, true, null, undefined]) assertEquals(stringifyArgs([value]), value);
  assertEquals([["a"], [{ a: 1 }], [], [1, "a"]].map(stringifyArgs), ['"a"', '{"a":1}', "[]", '[1,"a"]']);
});
