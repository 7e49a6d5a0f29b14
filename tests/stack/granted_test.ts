/** A call that has waited starts a microtask after its turn has come. A control that is used in between still holds. */

import { assert, assertEquals } from "@std/assert";
import { guard, inspect, isolateBreaker, pause, resetLimiter, resume, setConcurrency, setRateLimit } from "@aid/async";
import { advance, fakeTime, flush } from "../support/time.ts";
import { first, hang, outcome, recorder, spy, track } from "../support/calls.ts";
import { refusing } from "../support/throttling.ts";

const FORMS = { alone: {}, "in admission": { pace: {} } };

/** Makes a call for each of `items`, and has them all granted. */
function grant(send, items) {
  pause(send);
  const calls = items.map((item) => track(send(item)));
  resume(send);
  return calls;
}

for (const [form, more] of Object.entries(FORMS)) {
  Deno.test(`a lower concurrency holds for the calls that a limiter ${form} has just granted`, async () => {
    using time = fakeTime();
    const fn = spy(hang);
    const send = guard(fn, { limit: { concurrency: 4 }, ...more });
    grant(send, [0, 1, 2, 3, 4, 5]);
    setConcurrency(send, 2);
    await flush(time);
    assertEquals(fn.calls.flat(), [0, 1]);
    setConcurrency(send, 9);
    await flush(time);
    assertEquals(fn.calls.flat(), [0, 1, 2, 3, 4, 5]);
  });

  Deno.test(`a change that leaves room keeps the order of the calls that a limiter ${form} has granted`, async () => {
    using time = fakeTime();
    const fn = spy(hang);
    const send = guard(fn, { limit: { concurrency: 3 }, ...more });
    grant(send, [0, 1, 2, 3, 4]);
    setConcurrency(send, 2);
    setConcurrency(send, 9);
    await flush(time);
    assertEquals(fn.calls.flat(), [0, 1, 2, 3, 4]);
  });

  Deno.test(`a lower limit holds for the calls that a quota ${form} has just granted`, async () => {
    using time = fakeTime();
    const fn = spy();
    const send = guard(fn, { rateLimit: { limit: 3, interval: 100 }, ...more });
    grant(send, [0, 1, 2]);
    setRateLimit(send, { limit: 2, interval: 100 });
    await advance(time, 1_000);
    assertEquals(fn.times, [0, 0, 100]);
  });

  Deno.test(`resetLimiter rejects the calls that a limiter ${form} has just granted, and no later one`, async () => {
    using time = fakeTime();
    const send = guard(first, { limit: { concurrency: 9 }, ...more });
    const calls = grant(send, [0, 1]);
    assert(resetLimiter(send));
    calls.push(track(send(2)));
    await flush(time);
    assertEquals(calls.map(({ value, error }) => value ?? error.name), ["AbortError", "AbortError", 2]);
  });

  Deno.test(`a call that a pause takes back from a limiter ${form} fits into a full queue, with no event`, async () => {
    using time = fakeTime();
    const onEvent = recorder();
    const send = guard(first, { limit: { concurrency: 2, maxQueue: 2 }, onEvent, ...more });
    const calls = [...grant(send, [0, 1]), track(send(2)), track(send(3))];
    pause(send);
    await flush(time);
    calls.push(track(send(4)));
    resume(send);
    await flush(time);
    assertEquals(calls.map(({ value, error }) => value ?? error.code), [0, 1, 2, 3, "QUEUE_FULL"]);
    assertEquals(onEvent.types(), ["queued", "queued", "queued", "queued", "refused"]);
  });

  Deno.test(`the queueTimeout of a limiter ${form} runs on for a call that is taken back`, async () => {
    using time = fakeTime();
    const send = guard(first, { limit: { concurrency: 1, queueTimeout: 100 }, ...more });
    pause(send);
    const timedOutAt = send().catch(() => Date.now());
    for (let round = 0; round < 9; round++) {
      await advance(time, 30);
      resume(send);
      pause(send);
    }
    assertEquals(await timedOutAt, 100);
  });
}

const HALF_OPENING = {
  "waits alone": { breaker: { whenOpen: "wait" }, control: isolateBreaker },
  "waits in admission": { breaker: { whenOpen: "wait" }, limit: { concurrency: 1 }, control: pause },
  rejects: { breaker: {}, limit: { concurrency: 1 }, control: pause },
};

for (const [name, { breaker, limit, control }] of Object.entries(HALF_OPENING)) {
  Deno.test(`the hook of a half-open event can hold back the probe of a breaker that ${name}`, async () => {
    using time = fakeTime();
    const fn = refusing("down");
    const onEvent = ({ state }) => state === "half-open" && control(read);
    const read = guard(fn, { breaker: { ...breaker, minCalls: 1, cooldown: 10, onEvent }, limit });
    await outcome(read());
    await advance(time, 10);
    const call = track(read());
    await advance(time, 1_000);
    assertEquals({ call, runs: fn.calls.length }, { call: {}, runs: 1 });
    assertEquals(inspect(read).at(-1).queued, 1);
  });
}
