import { assert, assertEquals, assertFalse, assertLessOrEqual, assertThrows } from "@std/assert";
import { BreakerOpenError } from "@aid/async";
import { Circuit } from "../../src/guards/breaker/circuit.ts";

const WINDOW = 1_000;
const COOLDOWN = 100;

/** A circuit that one failure opens, on a clock that the test sets. */
function newCircuit({ isIsolated = false, ...more } = {}) {
  const clock = {
    time: 0,
    readings: 0,
    now() {
      clock.readings++;
      return clock.time;
    },
    startTimer: () => () => {},
  };
  const shouldOpen = (_calls, failures) => failures > 0;
  const config = { clock, window: WINDOW, cooldown: COOLDOWN, probes: 2, shouldOpen, emit: undefined, ...more };
  return { clock, circuit: new Circuit(config, "key", isIsolated) };
}

function openCircuit() {
  const { clock, circuit } = newCircuit();
  circuit.leave(circuit.enter(), "failure");
  return { clock, circuit };
}

Deno.test("a closed circuit admits a call without reading the clock", () => {
  const { clock, circuit } = newCircuit();
  circuit.enter();
  assertEquals(clock.readings, 0);
});

Deno.test("an open circuit refuses a caller that has no Call, with the rest of the cooldown", () => {
  const { clock, circuit } = openCircuit();
  clock.time = 30;
  assertEquals(assertThrows(() => circuit.enter(), BreakerOpenError).retryAfter, COOLDOWN - 30);
});

Deno.test("probes that have no Call hold their places", () => {
  const { clock, circuit } = openCircuit();
  clock.time = COOLDOWN;
  circuit.enter();
  circuit.enter();
  assertThrows(() => circuit.enter(), BreakerOpenError);
});

Deno.test("from the moment that its cooldown ends, an open circuit has places for its probes and no more", () => {
  const { clock, circuit } = openCircuit();
  for (const time of [COOLDOWN, COOLDOWN + 1]) {
    clock.time = time;
    assertEquals(circuit.waitForPlaces(2), 0);
    assertEquals(circuit.waitForPlaces(3), COOLDOWN);
  }
});

Deno.test("only the failure that opens a circuit is said to have opened it", () => {
  const { circuit } = newCircuit();
  const [early, late] = [circuit.enter(), circuit.enter()];
  assert(circuit.leave(early, "failure"));
  assertFalse(circuit.leave(late, "failure"));
});

Deno.test("a probe that succeeds is not said to have opened the circuit", () => {
  const { clock, circuit } = openCircuit();
  clock.time = COOLDOWN;
  assertFalse(circuit.leave(circuit.enter(), "success"));
});

Deno.test("without consecutive, a failure keeps a closed circuit no longer than its window", () => {
  const { circuit } = newCircuit({ shouldOpen: () => false });
  circuit.leave(circuit.enter(), "failure");
  assertEquals(circuit.expiresAt(), WINDOW);
});

Deno.test("a circuit that began isolated may be freed at once, and one that was isolated later never", () => {
  const { clock, circuit: fromStart } = newCircuit({ isIsolated: true });
  assertLessOrEqual(fromStart.expiresAt(), clock.time);
  const { circuit } = newCircuit();
  circuit.isolate();
  assertEquals(circuit.expiresAt(), Infinity);
});
