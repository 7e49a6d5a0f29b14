import { assertEquals, assertFalse, assertThrows } from "@std/assert";
import * as aid from "@aid/async";
import { createFetch } from "@aid/async/http";
import { advance, fakeTime, flush, hasTimer } from "../support/time.ts";
import { first, manual, spy, track } from "../support/calls.ts";

const { createLimiter, createPolicy, createRateLimiter, guard, inspect, pause, resume } = aid;

const quota = { limit: 100, interval: 10 };
const limit = { concurrency: 100 };

const PAUSABLE = {
  limiter: (fn) => createLimiter(fn, limit),
  "keyed limiter": (fn) => createLimiter(fn, { ...limit, keyFn: () => "key" }),
  "rate limiter": (fn) => createRateLimiter(fn, quota),
  pacer: (fn) => aid.createPacer(fn),
  "breaker that waits": (fn) => aid.createBreaker(fn, { whenOpen: "wait" }),
  stack: (fn) => guard(fn, { retry: {}, breaker: {}, pace: {}, limit, rateLimit: [quota, quota] }),
  "stack with no limit": (fn) => guard(fn, { breaker: { whenOpen: "wait" }, pace: {}, rateLimit: quota }),
  "pair of nested guards": (fn) => createLimiter(createRateLimiter(fn, quota), limit),
};

for (const [name, wrap] of Object.entries(PAUSABLE)) {
  Deno.test(`a paused ${name} lets running calls finish, and starts the others in order on resume`, async () => {
    using time = fakeTime();
    const fn = manual();
    const send = wrap(fn);
    const running = track(send(0));
    pause(send);
    pause(send);
    for (const n of [1, 2, 3]) send(n);
    fn.runs[0].resolve("done");
    await advance(time, 1_000);
    assertEquals({ running, starts: fn.runs.length }, { running: { value: "done" }, starts: 1 });
    assertFalse(hasTimer(time));
    resume(send);
    send(4);
    await flush(time);
    assertEquals(fn.runs.map(({ args }) => args[0]), [0, 1, 2, 3, 4]);
  });

  Deno.test(`a ${name} that is paused just as calls are to start takes them back, in order`, async () => {
    using time = fakeTime();
    const fn = spy((n) => n === 1 && pause(send));
    const send = wrap(fn);
    pause(send);
    for (const n of [0, 1, 2, 3]) send(n);
    resume(send);
    send(4);
    pause(send);
    send(5);
    await flush(time);
    assertEquals(fn.calls, []);
    resume(send);
    await flush(time);
    assertEquals(fn.calls.flat(), [0, 1]);
    resume(send);
    await flush(time);
    assertEquals(fn.calls.flat(), [0, 1, 2, 3, 4, 5]);
  });
}

Deno.test("a paused stack holds calls in its limiter's queue, within that queue's bounds", async () => {
  using time = fakeTime();
  const send = guard(first, {
    pace: {},
    limit: { concurrency: 1, maxQueue: 2, queueTimeout: 50 },
    rateLimit: { ...quota, maxQueue: 0, keyFn: first },
  });
  const controller = new AbortController();
  pause(send);
  const calls = [track(send("a")), track(send("b", controller.signal)), track(send("c"))];
  assertEquals(inspect(send).map(({ queued }) => queued), [0, 2, 0]);
  controller.abort("left");
  await advance(time, 50);
  assertEquals(calls.map(({ error }) => error.code ?? error), ["TIMED_OUT", "left", "QUEUE_FULL"]);
});

Deno.test("a call that is taken back by a pause spends no quota, and is refused if the breaker has opened", async () => {
  using time = fakeTime();
  const send = guard(first, { breaker: {}, limit, rateLimit: quota });
  pause(send);
  const call = track(send());
  resume(send);
  pause(send);
  aid.isolateBreaker(send);
  await flush(time);
  assertEquals(call.error.code, "BREAKER_OPEN");
  assertEquals(aid.inspectKey(send, "any").slice(1), [
    { guard: "limiter", running: 0, queued: 0 },
    { guard: "rateLimiter", queued: 0, remaining: 100, retryAfter: 0 },
  ]);
});

Deno.test("a paused quota does not say when to come back", async () => {
  const send = createRateLimiter(first, { ...quota, maxQueue: 0 });
  pause(send);
  assertEquals({ ...await send().catch(first) }, { name: "QueueFullError", code: "QUEUE_FULL", guard: "rateLimiter" });
});

Deno.test("pausing a policy, or one of its functions, pauses them all", async () => {
  using time = fakeTime();
  const policy = createPolicy({ breaker: {}, limit });
  const [read, write] = [policy(first), policy(first, { cache: { keyFn: first } })];
  pause(read);
  const calls = [track(read("a")), track(write("b"))];
  await flush(time);
  assertEquals(inspect(policy), [{ guard: "breaker", state: "closed" }, { guard: "limiter", running: 0, queued: 2 }]);
  resume(policy);
  await flush(time);
  assertEquals(calls, [{ value: "a" }, { value: "b" }]);
});

Deno.test("createFetch can be paused, for origins that it has yet to meet too", async () => {
  using time = fakeTime();
  const send = spy(() => Promise.resolve(new Response()));
  const fetch = createFetch({ fetch: send, limit });
  pause(fetch);
  const call = fetch("https://a.test/");
  await flush(time);
  assertEquals(send.calls.length, 0);
  resume(fetch);
  assertEquals((await call).status, 200);
});

Deno.test("pause and resume refuse a wrapper in which no call can queue", () => {
  for (const [name, control] of Object.entries({ pause, resume })) {
    assertThrows(() => control({}), TypeError, `${name}: wrapper must be a function`);
    for (const wrapper of [first, guard(first, { retry: {}, breaker: {} }), createPolicy({ timeout: 5 })]) {
      assertThrows(() => control(wrapper), TypeError, `${name} needs a wrapper or a policy that has a limiter, a rate`);
    }
  }
});
