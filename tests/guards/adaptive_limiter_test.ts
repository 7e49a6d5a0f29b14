import { assert, assertEquals, assertFalse, assertGreater, assertLess, assertThrows } from "@std/assert";
import {
  BreakerOpenError,
  createLimiter,
  createPacer,
  guard,
  inspect,
  inspectKey,
  resetLimiter,
  setConcurrency,
  TimeoutError,
} from "@aid/async";
import { elapse, simulate } from "../../scripts/simulation/virtual_time.ts";
import { first, hang, outcome, recorder, spy } from "../support/calls.ts";
import { tooMany } from "../support/throttling.ts";

const limit = { concurrency: 32, adaptive: true };
const healthy = () => elapse(10);
const limitOf = (wrapper) => inspect(wrapper).find(({ guard }) => guard === "limiter").limit;

function callMany(send, count, ...args) {
  return Promise.allSettled(Array.from({ length: count }, () => send(...args)));
}

const FORMS = {
  alone: (fn, more?) => createLimiter(fn, { ...limit, ...more }),
  "in admission": (fn, more?) => guard(fn, { limit: { ...limit, ...more }, breaker: { minCalls: Infinity } }),
};

for (const [form, wrap] of Object.entries(FORMS)) {
  Deno.test(`an adaptive limit ${form} starts low, and reports each step to its ceiling`, () =>
    simulate(1, async () => {
      const onEvent = recorder();
      const send = wrap(healthy, { onEvent });
      const all = callMany(send, 2_000);
      assertEquals(inspect(send).at(-1), { guard: "limiter", running: 4, queued: 1_996, limit: 4 });
      await all;
      const steps = onEvent.events.filter(({ type }) => type === "limit");
      assertEquals(steps[0], { type: "limit", guard: "limiter", key: undefined, limit: 8 });
      assertEquals(Math.max(...steps.map(({ limit }) => limit)), 32);
      assertEquals(steps.at(-1).limit, limitOf(send));
    }));

  Deno.test(`timeouts take an adaptive limit ${form} down to its min, and other errors do not`, () =>
    simulate(1, async () => {
      const send = wrap((error) => healthy().then(() => error && Promise.reject(error)), { adaptive: { min: 3 } });
      await callMany(send, 2_000);
      const before = limitOf(send);
      await callMany(send, 100, new Error("not found"));
      assertGreater(limitOf(send), before / 2);
      await callMany(send, 200, new DOMException("late", "TimeoutError"));
      assertEquals(limitOf(send), 3);
    }));
}

Deno.test("an adaptive limit hears a stack's timeout, and a deadline that passes long after a call began", async () => {
  for (const more of [{ timeout: 100 }, { deadline: 100, signalAt: 1 }]) {
    await simulate(1, async () => {
      const work = (ms, init?) =>
        new Promise((resolve, reject) => {
          elapse(ms).then(resolve);
          init?.signal.addEventListener("abort", reject);
        });
      const send = guard(work, { limit, ...more });
      for (let round = 0; round < 10; round++) await callMany(send, 4, 10);
      for (let round = 0; round < 10; round++) await callMany(send, 4, 1_000);
      assertEquals(limitOf(send), 1);
    });
  }
});

const PACED = {
  "beside a pacer": (fn, pace) => guard(fn, { limit, pace }),
  "around a pacer": (fn, pace) => createLimiter(createPacer(fn, pace), limit),
};

for (const [form, wrap] of Object.entries(PACED)) {
  Deno.test(`an adaptive limit ${form} does not time the answers that were throttled`, () =>
    simulate(1, async () => {
      const send = wrap(() => healthy().then(tooMany), { isBadResult: () => true, maxPause: 1 });
      await callMany(send, 200);
      assertEquals(limitOf(send), 4);
    }));
}

Deno.test("each key has an adaptive limit of its own, which is freed after five idle minutes", () =>
  simulate(1, async () => {
    const send = createLimiter(healthy, { ...limit, keyFn: first });
    assertEquals(limitOf(send), 0);
    await Promise.all([callMany(send, 2_000, "busy"), send("quiet")]);
    const limits = () => ["busy", "quiet", "new"].map((key) => inspectKey(send, key)[0].limit);
    const [learned, ...others] = limits();
    assertGreater(learned, 4);
    assertEquals(others, [4, 4]);
    assertEquals(limitOf(send), learned + 4);
    await elapse(299_000);
    await send("quiet");
    assertEquals(limits()[0], learned);
    await elapse(1_000);
    await send("quiet");
    assertEquals(limits(), [4, 4, 4]);
  }));

Deno.test("setConcurrency moves the ceiling of an adaptive limit, and resetLimiter forgets the limit", () =>
  simulate(1, async () => {
    const send = createLimiter(healthy, limit);
    assertFalse(resetLimiter(send));
    await callMany(send, 2_000);
    setConcurrency(send, 6);
    assertEquals(limitOf(send), 6);
    setConcurrency(send, 100);
    await callMany(send, 5_000);
    assertGreater(limitOf(send), 32);
    assert(resetLimiter(send));
    assertEquals(limitOf(send), 4);
    assertEquals(resetLimiter(send), false);
    setConcurrency(send, 2);
    assertLess(limitOf(send), 3);
  }));

Deno.test("setConcurrency is the ceiling of an adaptive limit's future keys too", () => {
  const send = createLimiter(first, { ...limit, keyFn: first });
  setConcurrency(send, 2);
  assertEquals(inspectKey(send, "new")[0].limit, 2);
});

Deno.test("an adaptive limit starts at its min, unless concurrency is lower", () => {
  const startsWith = (options) => {
    const fn = spy(hang);
    callMany(createLimiter(fn, options), 20);
    return fn.calls.length;
  };
  assertEquals(startsWith({ concurrency: 32, adaptive: { min: 9 } }), 9);
  assertEquals(startsWith({ concurrency: 2, adaptive: { min: 9 } }), 2);
  assertEquals(startsWith({ concurrency: 9, adaptive: {} }), 4);
  assertEquals(startsWith({ concurrency: 9, adaptive: false }), 9);
});

Deno.test("a limiter checks `adaptive`", () => {
  const wrap = (adaptive) => () => createLimiter(first, { concurrency: 1, adaptive });
  for (const value of ["yes", null, 1]) assertThrows(wrap(value), TypeError, "adaptive must be true, false or { min }");
  for (const min of [0, 1.5, Infinity]) assertThrows(wrap({ min }), RangeError, "adaptive.min must be a whole number");
  assertThrows(wrap({ max: 5 }), TypeError, "createLimiter: adaptive.max is not an option here");
});

Deno.test("an adaptive limit probes by the wall clock, although that has been set back", async () => {
  const limitsSeen = () =>
    simulate(1, async () => {
      const steps = [];
      const onEvent = ({ limit }) => limit && steps.push(`${limit} at ${Date.now()}`);
      await callMany(createLimiter(createLimiter(healthy, { concurrency: 8 }), { ...limit, onEvent }), 3_001);
      return steps;
    });
  // Each simulation sets the clock back to 0.
  const steps = await limitsSeen();
  assertGreater(steps.length, 20);
  assertEquals(await limitsSeen(), steps);
});

Deno.test("the backend's errors end an adaptive limit's ramp, and the refusals of a guard further in do not", async () => {
  const fallsWith = (error) =>
    simulate(1, async () => {
      const onEvent = recorder();
      const work = (number) => healthy().then(() => number > 30 && number % 4 !== 0 && Promise.reject(error));
      const send = createLimiter(work, { concurrency: 1_000, adaptive: true, onEvent });
      await Promise.allSettled(Array.from({ length: 200 }, (_, number) => send(number)));
      const limits = onEvent.events.filter(({ type }) => type === "limit").map(({ limit }) => limit);
      return limits.some((limit, index) => limit < limits[index - 1]);
    });
  assert(await fallsWith(new Error("overloaded")));
  assertFalse(await fallsWith(new BreakerOpenError(1_000)));
});

Deno.test("setting the same concurrency again keeps the slot that is open beside calls that never end", () =>
  simulate(1, async () => {
    const send = createLimiter((act) => act(), limit);
    const initial = limitOf(send);
    callMany(send, initial - 1, hang);
    await callMany(send, 10, () => Promise.reject(new DOMException("late", "TimeoutError")));
    setConcurrency(send, limit.concurrency);
    assertEquals(limitOf(send), initial);
  }));

for (const concurrency of [5, 20]) {
  Deno.test(`calls still start beside hung ones after an adaptive limiter is resized to ${concurrency}`, async () => {
    const run = createLimiter((work) => work(), { concurrency: 10, adaptive: true });
    for (let hung = 0; hung < 3; hung++) run(hang);
    for (let late = 0; late < 8; late++) await outcome(run(() => Promise.reject(new TimeoutError())));

    setConcurrency(run, concurrency);
    const result = run(() => "started");
    assertEquals(inspect(run)[0].queued, 0);
    assertEquals(await result, "started");
  });
}
