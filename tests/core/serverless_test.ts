import { assert, assertEquals, assertFalse, assertStrictEquals, assertStringIncludes, assertThrows } from "@std/assert";
import {
  createBatcher,
  createBreaker,
  createCacher,
  createDeduper,
  createLimiter,
  createRateLimiter,
  createSuperseder,
  guard,
  inspect,
  setWaitUntil,
  whenIdle,
} from "@aid/async";
import { throttled } from "@aid/async/compat/async-await-utils/hof";
import { withCache } from "@aid/async/compat/promise-tools";
import { BEAT } from "../../src/core/serverless/heartbeat.ts";
import { advance, fakeTime, flush, hasTimer, setClockBack } from "../support/time.ts";
import { after, first, hang, manual, outcome, replaceGlobal, spy, throwing, track } from "../support/calls.ts";
import { GUARDS } from "../support/guards.ts";
import { fakeHost } from "../support/requests.ts";
import { refusing, tooMany } from "../support/throttling.ts";

/** A request that is cut off is found within this many ms: the 35 seconds of silence, a beat and a margin. */
const FOUND = 35_000 + BEAT + 100;

/** Begins a request for each of `items`, each in a turn of its own, as a host does. */
async function beginEach(time, host, items, play) {
  const requests = [];
  for (const item of items) {
    requests.push(host.begin(() => play(item)));
    await flush(time);
  }
  return requests;
}

const limit = { concurrency: 1 };

const QUEUES = {
  limiter: (fn) => createLimiter(fn, limit),
  stack: (fn) => guard(fn, { limit, breaker: { minCalls: 1 }, rateLimit: { limit: 9, interval: 10 } }),
  "paced stack": (fn) => guard(fn, { limit: { ...limit, adaptive: true }, pace: {}, breaker: { whenOpen: "wait" } }),
  "throttled function": (fn) => throttled(fn, { batchSize: 1 }),
};

const SHARERS = {
  cacher: (fn) => createCacher(fn, { cacheRejection: true }),
  deduper: (fn) => createDeduper(fn),
  "drop-in cache": (fn) => withCache(fn, () => "key", 60_000),
};

const PATIENT = {
  ...QUEUES,
  ...SHARERS,
  superseder: (fn) => createSuperseder(fn),
  batcher: (fn) => createBatcher((items) => items.map(fn), { delay: 10 }),
  "rate limiter": (fn) => createRateLimiter(fn, { limit: 1, interval: 5_000 }),
};

for (const [name, wrap] of Object.entries(PATIENT)) {
  Deno.test(`a ${name} keeps a request alive while it waits for another, however long, and no longer`, async () => {
    using time = fakeTime();
    using host = fakeHost();
    const call = wrap(() => after(20_000, "value"));
    const requests = await beginEach(time, host, [1, 2], () => track(call()));
    await advance(time, 4_000);
    assert(requests[1].heldBy > 0);
    await advance(time, 40_000);
    assertEquals(
      requests.map(({ result, heldBy }) => ({ ...result, heldBy })),
      Array(2).fill({ value: "value", heldBy: 0 }),
    );
    assertFalse(hasTimer(time));
  });
}

for (const [name, wrap] of Object.entries(GUARDS)) {
  Deno.test(`on a host, a ${name} passes errors and aborts on, and lets the request go`, async () => {
    using time = fakeTime();
    using host = fakeHost();
    const controller = new AbortController();
    const heeding = ({ signal }) => new Promise((_, reject) => signal.addEventListener("abort", reject));
    const request = host.begin(
      () => [track(wrap(throwing("down"))()), track(wrap(heeding)({ signal: controller.signal }))],
    );
    controller.abort("left");
    await advance(time, 10);
    assertEquals(request.result, [{ error: "down" }, { error: "left" }]);
    assertEquals(request.heldBy, 0);
  });
}

/** When the second of three requests is cut off, given that the first runs for a second. */
const MOMENTS = { "while it runs": 1_500, "just before its turn": 900, "long before its turn": 0 };

for (const [name, wrap] of Object.entries(QUEUES)) {
  for (const [moment, at] of Object.entries(MOMENTS)) {
    Deno.test(`a ${name} goes on when a request is cut off ${moment}`, async () => {
      using time = fakeTime();
      using host = fakeHost();
      const call = wrap((ms) => after(ms, ms));
      const lengths = [at === 0 ? FOUND - 100 : 1_000, 2_000, 1];
      const [, lost, last] = await beginEach(time, host, lengths, (ms) => track(call(ms)));
      await advance(time, at);
      lost.cutOff();
      await advance(time, FOUND);
      assertEquals(last.result, { value: 1 });
      assertStringIncludes(lost.result.error.message, "ended by the host");
      assertFalse(inspect(call).some(({ running, queued, state }) => running || queued || state === "open"));
    });
  }
}

for (const [name, wrap] of Object.entries(SHARERS)) {
  Deno.test(`when the request that leads a ${name} is cut off, one that joined runs the work itself`, async () => {
    using time = fakeTime();
    using host = fakeHost();
    const call = wrap((id) => after(100, id));
    const [leader, ...others] = await beginEach(time, host, [1, 2, 3], (id) => track(call(id)));
    await flush(time);
    leader.cutOff();
    await advance(time, FOUND);
    assertEquals(others.map(({ result }) => result), [{ value: 2 }, { value: 2 }]);
  });

  Deno.test(`on a host, those who join a ${name} share its failure`, async () => {
    using time = fakeTime();
    using host = fakeHost();
    const fn = spy(() => after(10).then(throwing("down")));
    const call = wrap(fn);
    const requests = await beginEach(time, host, [1, 2], () => track(call()));
    await advance(time, 10);
    assertEquals(requests.map(({ result }) => result.error), ["down", "down"]);
    assertEquals(fn.calls.length, 1);
  });
}

for (const [moment, at] of [["before", 0], ["after", 20]]) {
  Deno.test(`a batch whose request is cut off ${moment} it is sent fails, and the next one works`, async () => {
    using time = fakeTime();
    using host = fakeHost();
    const load = createBatcher((items) => after(100, items), { delay: 10 });
    const [opener, joiner] = await beginEach(time, host, [1, 2], (id) => track(load(id)));
    await advance(time, at);
    opener.cutOff();
    await advance(time, FOUND);
    assertStringIncludes(joiner.result.error.message, "ended by the host");
    const next = host.begin(() => track(load(3)));
    await advance(time, 110);
    assertEquals(next.result, { value: 3 });
  });
}

Deno.test("a request is not held for a long timer, which fires on time in one that waits", async () => {
  using time = fakeTime();
  using host = fakeHost();
  const send = createRateLimiter(Date.now, { limit: 1, interval: 60_000 });
  const controller = new AbortController();
  const starter = host.begin(() => [send(), track(send(controller.signal))]);
  await flush(time);
  const waiter = host.begin(() => track(send()));
  controller.abort();
  await flush(time);
  assertEquals(starter.heldBy, 0);
  starter.cutOff();
  await advance(time, 60_000);
  assertEquals(waiter.result, { value: 60_000 });
});

Deno.test("calls that are answered at once still find a request that was cut off", async () => {
  using time = fakeTime();
  using host = fakeHost();
  const call = createLimiter((ms) => after(ms, ms), { ...limit, maxQueue: 0 });
  host.begin(() => track(call(100))).cutOff();
  await advance(time, 60_000);
  const refused = await beginEach(time, host, [1, 1], (ms) => track(call(ms)));
  assertEquals(refused.map(({ heldBy }) => heldBy), [1, 0]);
  await advance(time, FOUND);
  assertEquals(refused[0].result.error.name, "QueueFullError");
  assertEquals(inspect(call)[0].running, 0);
});

Deno.test("so do calls that give up waiting before their first beat", async () => {
  using time = fakeTime();
  using host = fakeHost();
  const call = createLimiter((ms) => after(ms, ms), { ...limit, queueTimeout: 300 });
  host.begin(() => track(call(100))).cutOff();
  await advance(time, 60_000);
  host.begin(() => track(call(1)));
  await advance(time, 3_000);
  assertEquals(inspect(call)[0].running, 0);
});

Deno.test("a request whose timers are held back for 30 seconds, as a Durable Object's can be, is not lost", async () => {
  using time = fakeTime();
  using host = fakeHost();
  const call = createLimiter(hang, limit);
  const [blocked] = await beginEach(time, host, [1, 2], () => track(call()));
  blocked.cutOff();
  await advance(time, 31_000);
  assertEquals(blocked.result, {});
  assertEquals(inspect(call)[0].queued, 1);
});

Deno.test("the request that sends a batch is kept alive for the promises in its result", async () => {
  using time = fakeTime();
  using host = fakeHost();
  const load = createBatcher((items) => items.map((ms) => after(ms, ms)), { delay: 10 });
  const [sender, other] = await beginEach(time, host, [10, 200], (ms) => track(load(ms)));
  await advance(time, 100);
  assertEquals(sender.result, { value: 10 });
  assert(sender.heldBy > 0);
  sender.cutOff();
  await advance(time, FOUND);
  assertStringIncludes(other.result.error.message, "ended by the host");
});

Deno.test("a process that was frozen takes no live request for lost", async () => {
  using time = fakeTime();
  using host = fakeHost();
  const fn = manual();
  const call = createBreaker(fn);
  const requests = [];
  for (let count = 0; count < 10; count++) {
    requests.push(host.begin(() => track(call())));
    await advance(time, 10);
  }
  using _leap = setClockBack(-3_600_000);
  await advance(time, FOUND);
  for (const run of fn.runs) run.resolve("value");
  await flush(time);
  assertEquals(requests.map(({ result }) => result), Array(10).fill({ value: "value" }));
});

Deno.test("work hears its abort in its own request", async () => {
  using time = fakeTime();
  using host = fakeHost();
  const heardIn = [];
  const search = createSuperseder(({ signal }) => {
    signal.addEventListener("abort", () => heardIn.push(host.current()));
    return hang();
  }, { signalAt: 0 });
  const [older] = [1, 2].map(() => host.begin(() => search()));
  await flush(time);
  assertStrictEquals(heardIn[0], older);
});

Deno.test("setWaitUntil takes a function that may throw, another in its place, and undefined", async () => {
  assertThrows(() => setWaitUntil({}), TypeError, "setWaitUntil: waitUntil must be a function");
  const waitUntil = spy();
  try {
    setWaitUntil(throwing(new Error("outside a request")));
    assertEquals(await createCacher(first)(1), 1);
    setWaitUntil(waitUntil);
    await outcome(createCacher(throwing("down"))());
  } finally {
    setWaitUntil(undefined);
  }
  await createCacher(first)(1);
  assertEquals(await Promise.all(waitUntil.calls.flat()), [undefined]);
});

const HOLD_UPS = { pace: {}, breaker: { whenOpen: "wait", minCalls: 1 } };

for (const [name, options] of Object.entries(HOLD_UPS)) {
  Deno.test(`calls that wait for a ${name} go on when the request that set its timer is cut off`, async () => {
    using time = fakeTime();
    using host = fakeHost();
    const call = guard(refusing(tooMany(5_000)), { [name]: options });
    const [, lost, last] = await beginEach(time, host, [1, 2, 3], (id) => track(call(id)));
    lost.cutOff();
    await advance(time, 3 * FOUND);
    assertEquals(last.result, { value: 3 });
    assertEquals(inspect(call)[0].queued, 0);
  });
}

Deno.test("whenIdle resolves although a request is cut off as it waits for a retry", async () => {
  using time = fakeTime();
  using host = fakeHost();
  const call = guard(refusing("down"), { limit, retry: { retryDelays: [1_000] } });
  const [lost] = await beginEach(time, host, [1], () => track(call()));
  const waiter = host.begin(() => track(whenIdle(call)));
  await flush(time);
  lost.cutOff();
  await advance(time, FOUND);
  assertEquals(waiter.result, { value: undefined });
});

Deno.test("setWaitUntil has no effect in a Worker that mixes the handlers of requests", async () => {
  async function isKeptAlive(flag) {
    using _ = replaceGlobal("Cloudflare", { compatibilityFlags: { handle_cross_request_promise_resolution: flag } });
    using time = fakeTime();
    const waitUntil = spy();
    setWaitUntil(waitUntil);
    createCacher(first)();
    setWaitUntil(undefined);
    await advance(time, BEAT);
    return waitUntil.calls.length > 0;
  }
  assertEquals({ mixing: await isKeptAlive(false), apart: await isKeptAlive(true) }, { mixing: false, apart: true });
});
