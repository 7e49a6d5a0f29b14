import { assert, assertEquals, assertThrows } from "@std/assert";
import { createBreaker, inspectKey, resetBreaker } from "@aid/async";
import { advance, fakeTime } from "../support/time.ts";
import { first, outcome } from "../support/calls.ts";

/** `play("xox")` makes a failing, a good and a failing call under one key, and gives the state after them. */
function breakerWith(options) {
  const read = createBreaker((_key, mark) => mark === "x" ? Promise.reject("down") : "fine", options);
  async function play(marks, key = "key") {
    for (const mark of marks) await outcome(read(key, mark));
    return inspectKey(read, key)[0].state;
  }
  return { read, play };
}

Deno.test("a breaker opens after `consecutive` failures in a row, and a success ends the row", async () => {
  const { play } = breakerWith({ consecutive: 3, minCalls: 100 });
  assertEquals(await play("xxoxxoxx"), "closed");
  assertEquals(await play("x"), "open");
});

Deno.test("a breaker with `consecutive` still opens by its rate", async () => {
  assertEquals(await breakerWith({ consecutive: 3, minCalls: 4 }).play("oxox"), "open");
});

Deno.test("a row of failures outlasts the window, also while other keys are in use", async () => {
  using time = fakeTime();
  const { play } = breakerWith({ consecutive: 3, window: 1_000, keyFn: first });
  for (const expected of ["closed", "closed", "open"]) {
    await advance(time, 3_000_000);
    await play("oo", "other");
    assertEquals(await play("x"), expected);
  }
});

Deno.test("a row of failures starts afresh when the breaker closes or is reset", async () => {
  using time = fakeTime();
  const { read, play } = breakerWith({ consecutive: 2, window: 10, cooldown: 100 });
  assertEquals(await play("xx"), "open");
  await advance(time, 100);
  assertEquals(await play("ox"), "closed");
  await advance(time, 100);
  assert(resetBreaker(read));
  assertEquals(await play("x"), "closed");
});

Deno.test("a breaker checks `consecutive`", () => {
  assertThrows(() => createBreaker(first, { consecutive: 0 }), RangeError, "consecutive must be a whole number of 1");
});
