/** What telemetry asks of a meter. */

import { assertEquals, assertMatch, assertThrows } from "@std/assert";
import { guard, pause } from "@aid/async";
import { createTelemetry } from "@aid/async/otel";
import { after, first, outcome, replace, spy, throwing, track } from "../support/calls.ts";
import { advance, fakeTime } from "../support/time.ts";
import { metering } from "./support/sdk.ts";

/** Where all copies of the library in a process, of any version, keep the gauges of each meter. */
const GAUGES_BY_METER = Symbol.for("@aid/async/gauges");

/** A meter that lists the `.instruments` made with it. Unlike the SDK's, it merges none and drops no value. */
function mockMeter() {
  const instruments = [];
  function create(name, options) {
    const instrument = { name, ...options, record: spy(), add: spy(), addCallback: spy() };
    instruments.push(instrument);
    return instrument;
  }
  return { instruments, createHistogram: create, createCounter: create, createObservableGauge: create };
}

Deno.test("a meter that lacks one kind of instrument is refused", () => {
  for (const method of ["createHistogram", "createCounter", "createObservableGauge"]) {
    const meter = { ...mockMeter(), [method]: undefined };
    assertThrows(() => createTelemetry({ meter }), TypeError, "meter must be a Meter");
  }
});

Deno.test("every instrument is described in a sentence", () => {
  const meter = mockMeter();
  createTelemetry({ meter });
  for (const { name, description } of meter.instruments) assertMatch(description, /^[A-Z].+\.$/, name);
});

Deno.test("a meter gets each instrument once, however often it is given to createTelemetry", () => {
  using _ = replace(globalThis, GAUGES_BY_METER, undefined);
  const meter = mockMeter();
  createTelemetry({ meter });
  createTelemetry({ meter });
  const names = meter.instruments.map(({ name }) => name);
  assertEquals(names, [...new Set(names)]);
});

Deno.test("guards join the gauges that another copy of the library has made for the meter", () => {
  const [meter, gauges] = [mockMeter(), { watch: spy() }];
  using _ = replace(globalThis, GAUGES_BY_METER, new WeakMap([[meter, gauges]]));
  guard(first, { name: "users", breaker: {}, telemetry: createTelemetry({ meter }) });
  assertEquals(gauges.watch.calls.map(([name]) => name), ["users"]);
});

Deno.test("a stack whose guards have no gauge adds nothing to what each collection goes through", () => {
  const telemetry = createTelemetry({ meter: mockMeter() });
  const construct = spy((target, args) => new target(...args));
  using _ = replace(globalThis, "WeakRef", new Proxy(WeakRef, { construct }));
  guard(first, { name: "users", retry: {}, timeout: 1_000, telemetry });
  assertEquals(construct.calls.length, 0);
});

const QUEUES = {
  rateLimiter: { rateLimit: { limit: 1, interval: 1_000 } },
  pacer: { pace: {} },
  breaker: { breaker: { whenOpen: "wait" } },
};

for (const [kind, options] of Object.entries(QUEUES)) {
  Deno.test(`aid.limiter.queued counts the attempts that wait in a ${kind}`, async () => {
    const { meter, points } = metering();
    const get = guard(first, { name: "users", ...options, telemetry: createTelemetry({ meter }) });
    pause(get);
    track(get());
    assertEquals(await points("aid.limiter.queued"), { [`users ${kind}`]: 1 });
    // This also keeps the wrapper, and so its gauge, alive until now.
    track(get());
    assertEquals(await points("aid.limiter.queued"), { [`users ${kind}`]: 2 });
  });
}

Deno.test("an attempt that fails after it has left the queue has one queue time, with no error", async () => {
  using time = fakeTime();
  const meter = mockMeter();
  const telemetry = createTelemetry({ meter });
  const fail = guard(() => after(250).then(throwing("down")), { name: "users", limit: { concurrency: 1 }, telemetry });
  outcome(fail());
  outcome(fail());
  await advance(time, 500);
  const { record } = meter.instruments.find(({ name }) => name === "aid.queue.duration");
  assertEquals(record.calls, [[0, { "aid.name": "users" }], [0.25, { "aid.name": "users" }]]);
});
