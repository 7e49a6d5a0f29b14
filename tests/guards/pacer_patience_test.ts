import { assert, assertEquals, assertGreaterOrEqual, assertLess, assertStringIncludes } from "@std/assert";
import { BreakerOpenError, createPacer, guard, resetLimiter } from "@aid/async";
import { elapse, simulate } from "../../scripts/simulation/virtual_time.ts";
import { outcome, recorder, spy, throwing } from "../support/calls.ts";
import { tooMany } from "../support/throttling.ts";

const MINUTE = 60_000;

/** Answers after 10 ms. It refuses for as long as `isRefusing` says, and asks for what `waitAt` gives. */
function backend(isRefusing, waitAt = (_time) => undefined) {
  return spy(async () => {
    await elapse(10);
    if (isRefusing()) throw tooMany(waitAt(Date.now()));
  });
}

/** Has `workers` make `count` calls between them, and gives the errors. */
async function runJob(send, count, workers) {
  const errors = [];
  await Promise.all(Array.from({ length: workers }, async () => {
    while (count-- > 0) await send().catch((error) => errors.push(error));
  }));
  return errors;
}

for (const wait of [undefined, 0, 1_000, 30_000]) {
  for (const workers of [1, 16, 2_000]) {
    Deno.test(`a backend that refuses ${workers} workers for ever, with a wait of ${wait}, ends in errors`, () =>
      simulate(1, async () => {
        const fn = backend(() => true, () => wait);
        const errors = await runJob(guard(fn, { pace: {}, retry: { maxRetries: 4 } }), 2_000, workers);
        assertEquals(errors.length, 2_000);
        assertGreaterOrEqual(Date.now(), 5 * MINUTE);
        assertLess(Date.now(), 8 * MINUTE);
        assertLess(fn.calls.length - workers, 400);
      }));
  }
}

Deno.test("a pacer that gives up says why, and takes calls again once the backend does", () =>
  simulate(1, async () => {
    let isRefusing = true;
    const onEvent = recorder();
    const send = guard(backend(() => isRefusing, () => MINUTE), { name: "api", pace: { onEvent } });
    await outcome(send());
    const { code, guard: from, retryAfter, cause, message } = (await runJob(send, 100, 100)).find(({ code }) => code);
    assertEquals({ code, from, cause }, { code: "QUEUE_FULL", from: "pacer", cause: tooMany(MINUTE) });
    assertEquals(retryAfter, MINUTE);
    assertStringIncludes(message, "api: The backend has throttled every call for 5 minutes");
    assertEquals((await outcome(send())).error.code, "QUEUE_FULL");
    const count = (type) => onEvent.types().filter((each) => each === type).length;
    assertEquals(count("throttled") + count("refused"), 102);

    isRefusing = false;
    await elapse(retryAfter);
    assertEquals(await runJob(send, 100, 100), []);
    isRefusing = true;
    assertEquals(await runJob(send, 3, 1), Array(3).fill(tooMany(MINUTE)));
  }));

Deno.test("resetLimiter ends a pacer's giving up", () =>
  simulate(1, async () => {
    const send = createPacer(backend(() => true, () => MINUTE));
    assertEquals((await runJob(send, 20, 1)).at(-1).code, "QUEUE_FULL");
    assert(resetLimiter(send));
    assertEquals(await runJob(send, 2, 1), Array(2).fill(tooMany(MINUTE)));
  }));

Deno.test("a pacer waits for a quota that says that it comes back within the hour, but no longer", async () => {
  const errorsWith = (renewal) =>
    simulate(1, async () => {
      const fn = backend(() => Date.now() < renewal, (time) => renewal - time);
      return (await runJob(guard(fn, { pace: {}, retry: { maxRetries: 4 } }), 50, 50)).length;
    });
  assertEquals([await errorsWith(55 * MINUTE), await errorsWith(120 * MINUTE)], [0, 50]);
});

Deno.test("a pacer with a long maxPause gives up only after several refusals", () =>
  simulate(1, async () => {
    const send = createPacer(backend(() => true, () => 120 * MINUTE), { maxPause: Infinity });
    const errors = await runJob(send, 10, 1);
    assertEquals(errors.map(({ status, code }) => status ?? code), [
      ...Array(6).fill(429),
      ...Array(4).fill("QUEUE_FULL"),
    ]);
  }));

Deno.test("any other error of the backend's shows a pacer that calls are taken, but a timeout does not", async () => {
  const givesUpDespite = (other) =>
    simulate(1, async () => {
      let calls = 0;
      const send = createPacer(() => Promise.reject(++calls % 2 ? tooMany(MINUTE) : other));
      return (await runJob(send, 40, 1)).some(({ code }) => code === "QUEUE_FULL");
    });
  assertEquals(await givesUpDespite({ status: 404 }), false);
  assertEquals(await givesUpDespite(new DOMException("late", "TimeoutError")), true);
});

Deno.test("a pacer that gave up is patient again after a long idle time", () =>
  simulate(1, async () => {
    const send = createPacer(backend(() => true, () => MINUTE));
    assertEquals((await runJob(send, 20, 1)).at(-1).code, "QUEUE_FULL");
    await elapse(30 * MINUTE);
    assertEquals(await runJob(send, 3, 1), Array(3).fill(tooMany(MINUTE)));
  }));

Deno.test("neither an open breaker further in nor an answer that could not be judged shows that calls are taken", async () => {
  const givesUpDespite = (other, options?) =>
    simulate(1, async () => {
      let calls = 0;
      const send = createPacer(() => ++calls % 2 ? Promise.reject(tooMany(MINUTE)) : other(), options);
      return (await runJob(send, 40, 1)).some(({ code }) => code === "QUEUE_FULL");
    });
  assert(await givesUpDespite(throwing(new BreakerOpenError(MINUTE))));
  assert(await givesUpDespite(() => "value", { isBadResult: throwing("broken") }));
});
