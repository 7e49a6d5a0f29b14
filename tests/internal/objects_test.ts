import { assert, assertEquals, assertFalse, assertStrictEquals } from "@std/assert";
import { baseClassOf, isDenseArray, isError, isPlainObject, nameAfter } from "../../src/internal/objects.ts";
import { spy } from "../support/calls.ts";

Deno.test("only object literals and objects with no prototype are plain", () => {
  assert(isPlainObject({}));
  assert(isPlainObject(Object.create(null)));
  for (const value of [undefined, null, 1, "text", [], new Map(), () => {}]) assertFalse(isPlainObject(value));
});

Deno.test("an object with the keys of an array is no dense array", () => {
  assert(isDenseArray(["a"]));
  assertFalse(isDenseArray({ 0: "a", length: 1 }));
});

Deno.test("an Error that gives itself another tag is still an error", () => {
  assert(isError(Object.assign(new Error("failed"), { [Symbol.toStringTag]: "HttpError" })));
});

Deno.test("a DOMException of another realm is an error, and a record with a message is not", () => {
  assert(isError({ message: "aborted", [Symbol.toStringTag]: "DOMException" }));
  assertFalse(isError({ message: "hello" }));
});

Deno.test("a row with no message is known to be no error without asking for its kind", () => {
  const get = spy();
  assertFalse(isError(Object.defineProperty({ id: 1 }, Symbol.toStringTag, { get })));
  assertEquals(get.calls, []);
});

Deno.test("a wrapper of something that has no name has an empty one", () => {
  for (const nameless of [undefined, {}]) assertEquals(nameAfter(nameless, function wrapper() {}).name, "");
});

Deno.test("the base class for a method is the first that has it, whichever subclasses override it", () => {
  class Emitter {}
  class Stream extends Emitter {
    read() {}
  }
  class Socket extends Stream {
    override read() {}
  }
  class SecureSocket extends Socket {}
  for (const Class of [Stream, Socket, SecureSocket]) assertStrictEquals(baseClassOf(new Class(), "read"), Stream);
  assertStrictEquals(baseClassOf({ read() {} }, "read"), Object);
});
