import { assert, assertEquals, assertFalse, assertInstanceOf } from "@std/assert";
import {
  BreakerOpenError,
  CODE_TIMED_OUT,
  createRetryer,
  GuardError,
  isTimeout,
  QueueFullError,
  StoreError,
  TimeoutError,
} from "@aid/async";
import { outcome, spy, throwing } from "../support/calls.ts";
import { GUARDS } from "../support/guards.ts";

for (
  const [error, name, code] of [
    [new TimeoutError(), "TimeoutError", "TIMED_OUT"],
    [new BreakerOpenError(5), "BreakerOpenError", "BREAKER_OPEN"],
    [new QueueFullError(), "QueueFullError", "QUEUE_FULL"],
    [new StoreError(), "StoreError", "STORE_UNAVAILABLE"],
  ]
) {
  Deno.test(`${name} is a GuardError with the code ${code}`, () => {
    assertInstanceOf(error, GuardError);
    assertInstanceOf(error, Error);
    assertEquals(error.name, name);
    assertEquals(error.code, code);
  });
}

Deno.test("a TimeoutError takes a message and a cause, and is not from a queue unless it says so", () => {
  const [plain, made] = [new TimeoutError(), new TimeoutError("late", { cause: 1 })];
  assertEquals(plain.message, "Timed out");
  assertEquals(plain.queued, false);
  assertEquals(made.message, "late");
  assertEquals(made.cause, 1);
  assertEquals(made.queued, false);
});

Deno.test("CODE_TIMED_OUT is a registered symbol", () => {
  assertEquals(Symbol.keyFor(CODE_TIMED_OUT), "Timed out");
});

Deno.test("isTimeout knows CODE_TIMED_OUT and any error named TimeoutError", () => {
  assert([CODE_TIMED_OUT, new TimeoutError(), new DOMException("late", "TimeoutError")].every(isTimeout));
  assertFalse([undefined, null, "TimeoutError", Symbol("Timed out"), new Error("Timed out")].some(isTimeout));
});

for (const [name, wrap] of Object.entries(GUARDS)) {
  Deno.test(`a ${name} passes on an error that cannot be read`, async () => {
    const unreadable = new Proxy({}, { get: throwing(new Error("no such property")) });
    assert((await outcome(wrap(throwing(unreadable))())).error === unreadable);
  });
}

Deno.test("isTimeout is false for an error that cannot be read", () => {
  assertEquals(isTimeout(new Proxy({}, { get: throwing(new Error("no such property")) })), false);
});

Deno.test("an error passes for one of the first release only if its name, code and classes all fit", async () => {
  class Base extends Error {}
  class Derived extends Base {}
  async function attemptsFor(Class, name, code) {
    const fn = spy(throwing(Object.assign(new Class(), { name, code })));
    await outcome(createRetryer(fn)());
    return fn.calls.length;
  }
  assertEquals(await attemptsFor(Derived, "QueueFullError", "QUEUE_FULL"), 1);
  assertEquals(await attemptsFor(Derived, "BreakerOpenError", "BREAKER_OPEN"), 1);
  assertEquals(await attemptsFor(Base, "QueueFullError", "QUEUE_FULL"), 2);
  assertEquals(await attemptsFor(Derived, "RpcError", "QUEUE_FULL"), 2);
});
