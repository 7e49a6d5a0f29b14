import { AsyncLocalStorage } from "node:async_hooks";
import { assertEquals, assertFalse, assertInstanceOf, assertLessOrEqual } from "@std/assert";
import { guard, inspect, QueueFullError, TimeoutError } from "@aid/async";
import { after, first, hang, outcome, recorder, spy, track, watchedController } from "../support/calls.ts";
import { advance, fakeTime, hasTimer, overlay, setClockBack } from "../support/time.ts";

/** Makes a call for each of `jobs`, and gives for each how and when it ended. */
function callAll(guarded, jobs) {
  const ends = [];
  for (const [index, job] of jobs.entries()) {
    outcome(guarded(job)).then(({ error }) => ends[index] = `${error?.code ?? "done"} at ${Date.now()}`);
  }
  return ends;
}

Deno.test("the limiter's bounds do not cover the wait for a quota that has one of its own, even an infinite one", async () => {
  using time = fakeTime();
  const call = guard(after, {
    limit: { concurrency: 1, maxQueue: 0, queueTimeout: 5 },
    rateLimit: { limit: 1, interval: 100, maxQueue: Infinity },
  });
  const ends = callAll(call, [10, 10, 10]);
  await advance(time, 999);
  assertEquals(ends, ["done at 10", "done at 110", "done at 210"]);
});

Deno.test("a quota's bounds do not cover the wait for a slot", async () => {
  using time = fakeTime();
  const call = guard(after, {
    limit: { concurrency: 1 },
    rateLimit: { limit: 2, interval: 100, maxQueue: 0, queueTimeout: 5 },
  });
  const ends = callAll(call, [100, 100, 100, 100]);
  await advance(time, 999);
  assertEquals(ends, ["done at 100", "done at 200", "done at 300", "done at 400"]);
});

for (const bound of [{ maxQueue: 0 }, { queueTimeout: 150 }]) {
  for (const limiterBound of [{}, { maxQueue: 50 }, { queueTimeout: 5_000 }]) {
    const options = JSON.stringify({ bound, limiterBound });
    Deno.test(`a quota that has room before each slot does refuses no call, with ${options}`, async () => {
      using time = fakeTime();
      const call = guard(after, {
        limit: { concurrency: 1, ...limiterBound },
        rateLimit: { limit: 1, interval: 100, ...bound },
      });
      const ends = callAll(call, [200, 200, 200, 200]);
      await advance(time, 999);
      assertEquals(ends, ["done at 200", "done at 400", "done at 600", "done at 800"]);
    });
  }
}

Deno.test("a backlog for one host's quota takes no place in the limiter's queue", async () => {
  using time = fakeTime();
  const call = guard(() => after(10), {
    limit: { concurrency: 1, maxQueue: 1 },
    rateLimit: { limit: 1, interval: 100, keyFn: first, maxQueue: Infinity },
  });
  const ends = callAll(call, [..."aaabc"]);
  await advance(time, 999);
  assertEquals(ends, ["done at 10", "done at 110", "done at 210", "done at 20", "QUEUE_FULL at 0"]);
});

Deno.test("of the calls that move into a full queue, the newest are refused", async () => {
  using time = fakeTime();
  const onEvent = recorder();
  const call = guard(() => after(10), {
    limit: { concurrency: 1 },
    rateLimit: [{ limit: 2, interval: 100, maxQueue: 1 }, { limit: 9, interval: 9, keyFn: first }],
    onEvent,
  });
  const ends = callAll(call, [..."abcde"]);
  await advance(time, 999);
  assertEquals(ends, ["done at 10", "done at 20", "done at 110", "QUEUE_FULL at 20", "QUEUE_FULL at 20"]);
  const heard = onEvent.events.map(({ guard, type }) => `${guard} ${type}`);
  assertEquals(heard, [...Array(4).fill("limiter queued"), ...Array(2).fill("rateLimiter refused")]);
  assertInstanceOf(onEvent.events.at(-1).error, QueueFullError);
});

Deno.test("queueTimeout adds up a call's stays in that guard's queue", async () => {
  using time = fakeTime();
  const onEvent = recorder();
  // After each start, a call waits 100 ms for the quota and then 30 ms for the slot.
  const call = guard(() => after(130), {
    limit: { concurrency: 1, queueTimeout: 70, onEvent },
    rateLimit: { limit: 1, interval: 100, queueTimeout: Infinity },
  });
  const ends = callAll(call, [1, 2, 3, 4, 5]);
  await advance(time, 999);
  assertEquals(ends, ["done at 130", "done at 260", "done at 390", "TIMED_OUT at 370", "TIMED_OUT at 370"]);
  assertEquals(onEvent.events[0], { type: "timeout", guard: "limiter", key: undefined, timeout: 70 });
  assertFalse(hasTimer(time));
});

Deno.test("each quota's queueTimeout counts only its own waiting", async () => {
  using time = fakeTime();
  const call = guard(first, {
    rateLimit: [{ limit: 2, interval: 1_000, queueTimeout: 500 }, { limit: 1, interval: 100, queueTimeout: 250 }],
  });
  const ends = callAll(call, [1, 2, 3]);
  await advance(time, 999);
  assertEquals(ends, ["done at 0", "done at 100", "TIMED_OUT at 600"]);
});

Deno.test("a clock that is set back does not lengthen a queueTimeout among several guards", async () => {
  using time = fakeTime();
  const call = guard(hang, { limit: { concurrency: 1, queueTimeout: 100 }, rateLimit: { limit: 9, interval: 9 } });
  call();
  const waiter = track(call());
  await advance(time, 50);
  using _clock = setClockBack(1e6);
  await advance(time, 49);
  assertEquals(waiter, {});
  await advance(time, 1);
  assertInstanceOf(waiter.error, TimeoutError);
});

Deno.test("the event of a queueTimeout comes in its own caller's async context", async () => {
  using time = fakeTime();
  const storage = new AsyncLocalStorage();
  const contexts = [];
  const onEvent = ({ type }) => type === "timeout" && contexts.push(storage.getStore());
  const call = guard(hang, {
    limit: { concurrency: 1, queueTimeout: 5 },
    rateLimit: { limit: 9, interval: 9 },
    onEvent,
  });
  for (const caller of "abcd") storage.run(caller, () => track(call()));
  await advance(time, 5);
  assertEquals(contexts, ["b", "c", "d"]);
});

Deno.test("a call that gets its turn leaves no queue timer and no listener behind", async () => {
  for (const more of [{ breaker: {} }, { rateLimit: { limit: 9, interval: 9 } }]) {
    using time = fakeTime();
    const controller = watchedController();
    const call = guard((ms) => after(ms), { limit: { concurrency: 1, queueTimeout: 900 }, ...more });
    const calls = Promise.all([call(10), call(10, controller.signal)]);
    await advance(time, 20);
    await calls;
    assertEquals(controller.listeners, 0);
    assertFalse(hasTimer(time));
  }
});

Deno.test("the limiter's queueTimeout waits for a host's quota, and that quota's does not wait for the limiter", async () => {
  using time = fakeTime();
  const call = guard(hang, {
    limit: { concurrency: 1, queueTimeout: 30 },
    rateLimit: { limit: 1, interval: 100, queueTimeout: 120, keyFn: first },
  });
  const ends = callAll(call, [..."aab"]);
  await advance(time, 999);
  assertEquals(ends.slice(1), ["TIMED_OUT at 130", "TIMED_OUT at 30"]);
});

Deno.test("of several hosts' calls that move into a full queue together, the newest are refused", async () => {
  using time = fakeTime();
  const call = guard(() => after(10), {
    limit: { concurrency: 1 },
    rateLimit: [{ limit: 2, interval: 100, maxQueue: 3 }, { limit: 9, interval: 9, keyFn: first }],
  });
  const ends = callAll(call, [..."zzabccba"]);
  await advance(time, 99);
  assertEquals([...ends.keys()].filter((index) => ends[index]?.startsWith("QUEUE_FULL")), [5, 6, 7]);
});

Deno.test("an urgent call that takes a host's slot moves that host's waiting calls to the limiter's queue", () => {
  using _time = fakeTime();
  const call = guard(hang, {
    limit: { concurrency: 1, keyFn: (host) => host, priorityFn: (_host, _cost, priority = 0) => priority },
    rateLimit: { limit: 2, interval: 100, costFn: (_host, cost) => cost },
  });
  [call("a", 1), call("b", 2)].forEach(track);
  assertEquals(inspect(call).map(({ queued }) => queued), [0, 1]);
  track(call("b", 0, 1));
  assertEquals(inspect(call).map(({ queued }) => queued), [1, 0]);
});

Deno.test("calls that leave a stack's queues leave no timer behind", async () => {
  using time = fakeTime();
  const call = guard(hang, {
    limit: { concurrency: 1, queueTimeout: 900 },
    rateLimit: { limit: 1, interval: 100, queueTimeout: 900, keyFn: first },
  });
  const controller = new AbortController();
  for (const host of "aabb") track(call(host, controller.signal));
  await advance(time, 10);
  controller.abort();
  assertEquals(inspect(call).map(({ queued }) => queued), [0, 0]);
  assertFalse(hasTimer(time));
});

const shared = { limit: 3, interval: 10, queueTimeout: 1e6 };
const perUser = { limit: 1, interval: 7, keyFn: (job) => job >> 1 };
const perHost = () => "host";

for (
  const [mix, options] of Object.entries({
    "a limit and a quota": { limit: { concurrency: 2, queueTimeout: 1e6 }, rateLimit: shared },
    "those and a quota for each user": { limit: { concurrency: 2 }, rateLimit: [perUser, shared] },
    "the same for one host": {
      limit: { concurrency: 2, keyFn: perHost },
      rateLimit: [perUser, { ...shared, keyFn: perHost }],
    },
  })
) {
  Deno.test(`under ${mix}, a start takes no more steps when more calls wait`, async () => {
    /** Every look at a quota or a queue's timer reads the clock, so the readings count the steps. */
    async function stepsPerStart(waiting) {
      using time = fakeTime();
      const work = spy(() => after(4));
      const call = guard(work, options);
      for (let job = 0; job < waiting; job++) call(job);
      let steps = 0;
      const realNow = Date.now;
      using _date = overlay("Date", { now: () => (steps++, realNow()) });
      await advance(time, 100);
      return steps / work.calls.length;
    }
    assertLessOrEqual(await stepsPerStart(5_000), await stepsPerStart(100));
  });
}
