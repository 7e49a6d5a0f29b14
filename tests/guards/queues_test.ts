import { assert, assertEquals, assertFalse, assertInstanceOf, assertRejects } from "@std/assert";
import { createLimiter, createRateLimiter, inspect, QueueFullError, TimeoutError } from "@aid/async";
import { advance, fakeTime, hasTimer } from "../support/time.ts";
import { after, hang, recorder, spy, track, watchedController } from "../support/calls.ts";

/** Each lets one call start every 100 ms, given work that takes as long. */
const QUEUES = {
  limiter: (fn, more?) => createLimiter(fn, { concurrency: 1, ...more }),
  "limiter with priorities": (fn, more?) => createLimiter(fn, { concurrency: 1, priorityFn: () => 0, ...more }),
  rateLimiter: (fn, more?) => createRateLimiter(fn, { limit: 1, interval: 100, ...more }),
};

for (const [name, create] of Object.entries(QUEUES)) {
  const common = { guard: name.split(" ")[0], key: "k" };

  Deno.test(`a ${name} refuses the call after maxQueue waiters`, async () => {
    using _time = fakeTime();
    const onEvent = recorder();
    const work = create(hang, { maxQueue: 2, keyFn: () => "k", onEvent });
    [work(), work(), work()].forEach(track);
    const error = await assertRejects(work, QueueFullError, "The queue is full (maxQueue is 2)");
    assertEquals(onEvent.events, [
      { type: "queued", ...common, queued: 1 },
      { type: "queued", ...common, queued: 2 },
      { type: "refused", ...common, error },
    ]);
  });

  Deno.test(`a ${name} with a maxQueue of 0 never waits`, async () => {
    using time = fakeTime();
    const work = create(hang, { maxQueue: 0 });
    work();
    await assertRejects(work, QueueFullError);
    assertFalse(hasTimer(time));
  });

  Deno.test(`a ${name}'s queueTimeout covers the wait and not the work`, async () => {
    using time = fakeTime();
    const onEvent = recorder();
    const fn = spy((n) => after(100, n));
    const work = create(fn, { queueTimeout: 150, keyFn: () => "k", onEvent });
    const calls = [1, 2, 3].map((n) => track(work(n)));
    await advance(time, 200);
    assertEquals(fn.times, [0, 100]);
    assertEquals(calls[1], { value: 2 });
    assertInstanceOf(calls[2].error, TimeoutError);
    assert(calls[2].error.queued);
    assertEquals(onEvent.events.slice(2), [{ type: "timeout", ...common, timeout: 150 }]);
    assertFalse(hasTimer(time));
  });

  for (const leaver of [1, 2, 3]) {
    Deno.test(`waiter ${leaver} of 3 leaves a ${name}'s queue as soon as it aborts`, async () => {
      using time = fakeTime();
      const [fn, onEvent, controller] = [spy(() => after(100)), recorder(), watchedController()];
      const work = create(fn, { queueTimeout: 900, onEvent });
      const calls = [0, 1, 2, 3].map((n) => track(work(n, n === leaver && controller.signal)));
      controller.abort("left");
      assertEquals(inspect(work)[0].queued, 2);
      work(4);
      await advance(time, 400);
      assertEquals(calls[leaver], { error: "left" });
      assertEquals(controller.listeners, 0);
      assertEquals(fn.calls.map(([n]) => n), [0, 1, 2, 3, 4].filter((n) => n !== leaver));
      assertEquals(fn.times, [0, 100, 200, 300]);
      assertEquals(onEvent.types().includes("timeout"), false);
      assertFalse(hasTimer(time));
    });
  }
}
