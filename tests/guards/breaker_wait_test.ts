import { assertEquals, assertFalse, assertThrows } from "@std/assert";
import { createBreaker, guard, inspect, inspectKey, pause, resetBreaker } from "@aid/async";
import { elapse, simulate } from "../../scripts/simulation/virtual_time.ts";
import { advance, fakeTime, flush, hasTimer } from "../support/time.ts";
import { first, manual, recorder, track } from "../support/calls.ts";

const WAITS = { whenOpen: "wait", minCalls: 1, cooldown: 100 };

const FORMS = {
  alone: (fn, more?) => createBreaker(fn, { ...WAITS, ...more }),
  "in admission": (fn, more?) => guard(fn, { breaker: { ...WAITS, ...more }, limit: { concurrency: 9 } }),
};

const startsOf = (fn) => fn.runs.slice(1).map(({ args, at }) => `${args[0]} at ${at}`);

for (const [form, wrap] of Object.entries(FORMS)) {
  /** A breaker that has just been opened by a call with the argument "opener". */
  const opened = async (time, more?) => {
    const fn = manual();
    const read = wrap(fn, more);
    track(read("opener"));
    fn.runs[0].reject("down");
    await flush(time);
    return { fn, read };
  };

  Deno.test(`calls wait for a breaker ${form}: the first probes it, and the rest start as it closes`, async () => {
    using time = fakeTime();
    const onEvent = recorder();
    const { fn, read } = await opened(time, { onEvent });
    const calls = ["a", "b", "c", "d"].map((name) => track(read(name)));
    assertEquals(inspect(read)[0], { guard: "breaker", state: "open", queued: 4 });
    await advance(time, 110);
    fn.runs[1].reject("still down");
    await advance(time, 110);
    fn.runs[2].resolve("up");
    await flush(time);
    assertEquals(startsOf(fn), ["a at 100", "b at 210", "c at 220", "d at 220"]);
    assertEquals(calls, [{ error: "still down" }, { value: "up" }, {}, {}]);
    assertEquals(
      onEvent.events.map(({ type, state }) => state ?? type),
      ["open", "queued", "queued", "queued", "queued", "half-open", "open", "half-open", "closed"],
    );
    assertFalse(hasTimer(time));
  });

  Deno.test(`a breaker ${form} starts as many waiting calls as it has probes`, async () => {
    using time = fakeTime();
    const { fn, read } = await opened(time, { probes: 2 });
    for (const name of ["a", "b", "c"]) read(name);
    await advance(time, 100);
    fn.runs[1].resolve();
    await advance(time, 10);
    fn.runs[2].resolve();
    await flush(time);
    assertEquals(startsOf(fn), ["a at 100", "b at 100", "c at 110"]);
  });

  Deno.test(`a probe that hangs or is aborted gives its place to a call that waits for a breaker ${form}`, async () => {
    using time = fakeTime();
    const { fn, read } = await opened(time);
    const controller = new AbortController();
    read("a");
    track(read("b", controller.signal));
    read("c");
    await advance(time, 230);
    controller.abort();
    await flush(time);
    assertEquals(startsOf(fn), ["a at 100", "b at 200", "c at 230"]);
  });

  Deno.test(`maxQueue, queueTimeout and an abort end the wait for a breaker ${form}`, async () => {
    using time = fakeTime();
    const { fn, read } = await opened(time, { maxQueue: 2, queueTimeout: 50 });
    const controller = new AbortController();
    const calls = [track(read("a")), track(read("b", controller.signal)), track(read("c"))];
    controller.abort("left");
    await advance(time, 50);
    assertEquals(calls.map(({ error }) => error.code ?? error), ["TIMED_OUT", "left", "QUEUE_FULL"]);
    assertEquals(calls[2].error.guard, "breaker");
    assertEquals(startsOf(fn), []);
    assertFalse(hasTimer(time));
  });

  Deno.test(`resetBreaker starts the calls that wait for that key of a breaker ${form}`, async () => {
    using time = fakeTime();
    const { fn, read } = await opened(time, { keyFn: first });
    read("opener");
    read("other");
    assertEquals(inspectKey(read, "opener")[0], { guard: "breaker", state: "open", queued: 1 });
    assertEquals(inspectKey(read, "other")[0], { guard: "breaker", state: "closed", queued: 0 });
    await advance(time, 10);
    resetBreaker(read, "opener");
    await flush(time);
    assertEquals(startsOf(fn), ["other at 0", "opener at 10"]);
  });

  Deno.test(`resetBreaker with no key starts the calls that wait for any key of a breaker ${form}`, async () => {
    using time = fakeTime();
    const { fn, read } = await opened(time, { keyFn: first });
    assertEquals(inspectKey(read, "unused")[0], { guard: "breaker", state: "closed", queued: 0 });
    assertFalse(resetBreaker(read, "unused"));
    read("opener");
    await advance(time, 10);
    resetBreaker(read);
    await flush(time);
    assertEquals(startsOf(fn), ["opener at 10"]);
  });

  Deno.test(`a breaker ${form} frees an idle key, but not one that calls wait for`, async () => {
    using time = fakeTime();
    const { read } = await opened(time, { keyFn: first, cooldown: 1_000, window: 100 });
    const stateAfterSweep = () => {
      read("other");
      return inspectKey(read, "opener")[0].state;
    };
    const controller = new AbortController();
    pause(read);
    track(read("opener", controller.signal));
    await advance(time, 5_000);
    assertEquals(stateAfterSweep(), "half-open");
    controller.abort();
    await advance(time, 5_000);
    assertEquals(stateAfterSweep(), "closed");
  });
}

Deno.test("calls that are queued for a slot as the breaker opens wait on, in order, and hold no slot", async () => {
  using time = fakeTime();
  const fn = manual();
  const read = guard(fn, { breaker: { ...WAITS, keyFn: (name) => name[0] }, limit: { concurrency: 1 } });
  for (const name of ["a0", "a1", "a2", "b0"]) track(read(name));
  fn.runs[0].reject("down");
  await flush(time);
  assertEquals(inspect(read).map(({ queued }) => queued), [2, 0]);
  for (let run = 1; run < 4; run++) {
    fn.runs[run].resolve();
    await advance(time, 100);
  }
  assertEquals(startsOf(fn), ["b0 at 0", "a1 at 100", "a2 at 100"]);
});

Deno.test("a job of 20,000 items rides out an outage of three seconds", () =>
  simulate(1, async () => {
    let callsInOutage = 0;
    const save = guard(async () => {
      const isDown = Date.now() >= 100 && Date.now() < 3_100;
      await elapse(10);
      if (isDown) throw new Error(`Failure ${++callsInOutage}`);
    }, { retry: { maxRetries: 2 }, breaker: { whenOpen: "wait", consecutive: 10 }, limit: { concurrency: 64 } });
    const results = await Promise.allSettled(Array.from({ length: 20_000 }, () => save()));
    assertEquals(results.filter(({ status }) => status === "rejected"), []);
    assertEquals(callsInOutage <= 2 * 64, true, `${callsInOutage} calls met the outage`);
  }));

Deno.test("a breaker checks whenOpen", () => {
  assertThrows(() => createBreaker(first, { whenOpen: "queue" }), RangeError, 'whenOpen must be "reject" or "wait"');
  assertThrows(() => createBreaker(first, { whenOpen: true }), TypeError, 'whenOpen must be "reject" or "wait"');
  assertEquals(inspect(createBreaker(first, { whenOpen: "reject" })), [{ guard: "breaker", state: "closed" }]);
});
