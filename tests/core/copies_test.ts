/** What one copy of the library leaves for another to read. The copies may be of different releases. */

import { assert, assertEquals, assertStrictEquals } from "@std/assert";
import { createDeduper, createTimekeeper, QueueFullError } from "@aid/async";
import { instrumentationOf } from "../../src/core/telemetry.ts";
import { first } from "../support/calls.ts";

Deno.test("an error is branded under a registered symbol", () => {
  assertStrictEquals(new QueueFullError()[Symbol.for("@aid/async/error")], true);
});

Deno.test("a guard's signal keeps its origin under a registered symbol", async () => {
  const { signal } = await createTimekeeper(first, { timeout: 60_000, signalAt: 0 })();
  assert(Symbol.for("@aid/async/origin") in signal);
});

Deno.test("a wrapper keeps its signalAt under a registered symbol", () => {
  assertEquals(createDeduper(first, { signalAt: 2 })[Symbol.for("@aid/async/signalAt")], 2);
});

Deno.test("the instrumentation of another copy's telemetry is found under a registered symbol", () => {
  const instrumentation = {};
  const telemetry = { [Symbol.for("@aid/async/instrumentation")]: instrumentation };
  assertStrictEquals(instrumentationOf(telemetry), instrumentation);
});
