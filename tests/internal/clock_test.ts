import { assertEquals } from "@std/assert";
import { GuardClock } from "../../src/internal/clock.ts";
import { replace, replaceGlobal } from "../support/calls.ts";

const YEAR = 365 * 86_400_000;

/**
 * Stops the wall clock and the monotonic one. After each `move` of the wall clock a busy guard reads it, while an idle
 * one is read only by `idleElapsed`.
 */
function stopClocks(performance = { now: () => 0 }) {
  let wall = Date.now() + YEAR;
  const replaced = [replace(Date, "now", () => wall), replaceGlobal("performance", performance)];
  const [busy, idle] = [new GuardClock(), new GuardClock()];
  // All clocks share what they have seen. A step too large to be undone here covers those of earlier tests.
  busy.now();
  wall = 0;
  const [busyStart, idleStart] = [busy.now(), idle.now()];
  return {
    move(ms) {
      wall += ms;
      busy.now();
    },
    busyElapsed: () => busy.now() - busyStart,
    idleElapsed: () => idle.now() - idleStart,
    [Symbol.dispose]: () => replaced.forEach((each) => each[Symbol.dispose]()),
  };
}

/** The time that an idle guard finds to have passed after these moves of the wall clock. */
function idleElapsedAfter(...moves) {
  using clocks = stopClocks();
  for (const ms of moves) clocks.move(ms);
  return clocks.idleElapsed();
}

Deno.test("a guard's clock stands still through a step back of any size, and goes on from there", () => {
  for (const step of [1, 50, 5_000]) {
    using clocks = stopClocks();
    clocks.move(-step);
    assertEquals(clocks.busyElapsed(), 0);
    clocks.move(10);
    assertEquals(clocks.busyElapsed(), 10);
  }
});

Deno.test("a leap that makes up at least 90% of a step back is no time passed for an idle guard", () => {
  assertEquals(idleElapsedAfter(-1_000, 1_000), 0);
  assertEquals(idleElapsedAfter(-1_000, 900), 0);
  assertEquals(idleElapsedAfter(-1_000, 899), 899);
});

Deno.test("small moves forwards that add up to a step back are time passed", () => {
  assertEquals(idleElapsedAfter(-1_000, 500, 500), 1_000);
});

Deno.test("a step back of under 100 ms is never taken for undone", () => {
  assertEquals(idleElapsedAfter(-99, 99), 99);
  assertEquals(idleElapsedAfter(-100, 100), 0);
});

Deno.test("a guard's clock survives a step back on a runtime with no performance", () => {
  using clocks = stopClocks(null);
  clocks.move(-1_000);
  clocks.move(10);
  assertEquals(clocks.busyElapsed(), 10);
});
