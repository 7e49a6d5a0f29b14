import { assert, assertEquals, assertFalse, assertRejects } from "@std/assert";
import {
  BreakerOpenError,
  createBreaker,
  createLimiter,
  createRateLimiter,
  guard,
  inspect,
  resetBreaker,
  StoreError,
} from "@aid/async";
import { advance, fakeTime, flush, hasTimer } from "../support/time.ts";
import { hang, manual, outcome, recorder, spy, throwing, track } from "../support/calls.ts";

/** A breaker, and `play`, which makes a call for each character: `x` fails and any other succeeds. */
function setUp(options) {
  const onEvent = recorder();
  const call = createBreaker((work) => work(), { onEvent, ...options });
  const play = async (steps, ...rest) => {
    for (const step of steps) await outcome(call(step === "x" ? throwing("down") : () => "fine", ...rest));
    return inspect(call)[0].state;
  };
  const states = () => onEvent.events.filter(({ type }) => type === "breaker").map(({ state }) => state);
  return { call, play, states, onEvent };
}

async function halfOpen(time, options?) {
  const breaker = setUp({ minCalls: 1, cooldown: 100, ...options });
  await breaker.play("x");
  await advance(time, 100);
  return breaker;
}

async function retryAfter(call) {
  return (await assertRejects(() => call, BreakerOpenError)).retryAfter;
}

Deno.test("by default a breaker opens at 10 calls of which half failed, for 5 seconds", async () => {
  using time = fakeTime();
  const { call, play, onEvent } = setUp();
  assertEquals([await play("xxxxx...."), await play(".")], ["closed", "open"]);
  await advance(time, 4999);
  const work = spy();
  const error = await assertRejects(() => call(work), BreakerOpenError, "The breaker is open; retry after 1 ms");
  assertEquals(error.retryAfter, 1);
  assertEquals(work.calls, []);
  assertEquals(onEvent.events, [
    { type: "breaker", guard: "breaker", key: undefined, state: "open" },
    { type: "refused", guard: "breaker", key: undefined, error },
  ]);
  await advance(time, 1);
  assertEquals(await play(""), "half-open");
  assertFalse(hasTimer(time));
});

Deno.test("a breaker opens at exactly failureRate", async () => {
  const { play } = setUp({ failureRate: 0.3 });
  assertEquals([await play("........xx"), await play("........."), await play("xxxxx"), await play("x")], [
    "closed",
    "closed",
    "closed",
    "open",
  ]);
  assertEquals(await setUp({ failureRate: 0.3 }).play(".......xxx"), "open");
});

for (const [wait, state] of [[29_999, "open"], [30_000, "closed"]]) {
  Deno.test(`a failure from ${wait} ms ago leaves the breaker ${state}`, async () => {
    using time = fakeTime();
    const { play } = setUp({ minCalls: 2 });
    await play("x");
    await advance(time, wait);
    assertEquals(await play("x"), state);
  });
}

for (const [secondAt, state] of [[299, "closed"], [300, "open"]]) {
  Deno.test(`a result ${secondAt} ms after another leaves a window of 30,000 ms ${state === "open" ? "after" : "with"} it`, async () => {
    using time = fakeTime();
    const { play } = setUp({ minCalls: 3, failureRate: 1 });
    await play(".");
    await advance(time, secondAt);
    await play("x");
    await advance(time, 30_000 - secondAt);
    assertEquals(await play("xx"), state);
  });
}

Deno.test("a failure leaves the window together with the calls of its hundredth of it", async () => {
  using time = fakeTime();
  const { play } = setUp({ minCalls: 3, failureRate: 0.5 });
  await play(".");
  await advance(time, 299);
  await play("x");
  await advance(time, 30_000 - 299);
  assertEquals(await play("..x"), "closed");
});

Deno.test("with a window of Infinity every result counts for good", async () => {
  using time = fakeTime();
  const { play } = setUp({ minCalls: 2, window: Infinity });
  await play("x");
  await advance(time, 1e9);
  assertEquals(await play("."), "open");
});

Deno.test("an error that isFailure excuses counts as a success", async () => {
  const { call, play } = setUp({ minCalls: 2, isFailure: (error) => error !== 404 });
  assertEquals(await outcome(call(throwing(404))), { error: 404 });
  await outcome(call(throwing(404)));
  assertEquals([await play("x"), await play("x")], ["closed", "open"]);
});

Deno.test("a bad result counts as a failure, and its caller still gets it", async () => {
  const { call, play } = setUp({ minCalls: 1, isBadResult: (status) => status >= 500 });
  assertEquals(await call(() => 200), 200);
  assertEquals(await play(""), "closed");
  assertEquals(await call(() => 503), 503);
  assertEquals(await play(""), "open");
});

Deno.test("a half-open breaker admits its probes alone, and closes when all succeed", async () => {
  using time = fakeTime();
  const { call, play, states } = await halfOpen(time, { probes: 2 });
  const work = manual();
  const probes = [call(work), call(work)];
  await advance(time, 30);
  assertEquals(await retryAfter(call(work)), 70);
  work.runs[0].resolve();
  await probes[0];
  assertEquals(await retryAfter(call(work)), 70);
  assertEquals(await play(""), "half-open");
  work.runs[1].resolve();
  await probes[1];
  assertEquals(states(), ["open", "half-open", "closed"]);
});

Deno.test("a failed probe opens the breaker for another cooldown, and earlier passes are forgotten", async () => {
  using time = fakeTime();
  const { call, play } = await halfOpen(time, { probes: 2 });
  assertEquals(await play(".x"), "open");
  assertEquals(await retryAfter(call(hang)), 100);
  await advance(time, 100);
  assertEquals([await play("."), await play(".")], ["half-open", "closed"]);
});

Deno.test("a breaker that closes starts an empty window", async () => {
  using time = fakeTime();
  const { play } = setUp({ minCalls: 2, cooldown: 100 });
  await play("xx");
  await advance(time, 100);
  assertEquals([await play(".x"), await play("x")], ["closed", "open"]);
});

Deno.test("an aborted probe frees its place at once", async () => {
  using time = fakeTime();
  const { call, play } = await halfOpen(time);
  const controller = new AbortController();
  track(call(hang, controller.signal));
  controller.abort();
  assertEquals(await play("."), "closed");
});

Deno.test("a probe that hangs for a cooldown frees its place, and its result still counts", async () => {
  using time = fakeTime();
  const { call, play } = await halfOpen(time);
  const work = manual();
  const slow = call(work);
  await advance(time, 99);
  assertEquals(await retryAfter(call(work)), 1);
  await advance(time, 1);
  call(work);
  assertEquals(work.runs.length, 2);
  assertEquals(await retryAfter(call(work)), 100);
  work.runs[0].resolve();
  await slow;
  assertEquals(await play(""), "closed");
});

Deno.test("a probe whose judge throws rejects with that, and frees its place", async () => {
  using time = fakeTime();
  const { call, play } = await halfOpen(time, { isBadResult: (value) => value.length < 0 });
  await assertRejects(() => call(() => null), TypeError);
  assertEquals([await play(""), await play(".")], ["half-open", "closed"]);
});

for (const settle of ["resolve", "reject"]) {
  Deno.test(`a call from before the breaker opened changes nothing when it ${settle}s`, async () => {
    using time = fakeTime();
    const { call, play, states } = setUp({ minCalls: 1, cooldown: 100 });
    const work = manual();
    const old = [outcome(call(work)), outcome(call(work))];
    await play("x");
    await advance(time, 100);
    const probe = call(work);
    work.runs[0][settle]();
    await old[0];
    assertEquals(await play(""), "half-open");
    work.runs[2].resolve();
    await probe;
    work.runs[1][settle]();
    await old[1];
    assertEquals(states(), ["open", "half-open", "closed"]);
  });
}

Deno.test("an aborted call counts neither way", async () => {
  using time = fakeTime();
  const { call, play } = setUp({ minCalls: 2 });
  const [work, controller] = [manual(), new AbortController()];
  [call(work, controller.signal), call(work, controller.signal)].forEach(track);
  controller.abort();
  work.runs[0].reject("aborted");
  work.runs[1].resolve("late");
  await flush(time);
  assertEquals([await play("x"), await play("x")], ["closed", "open"]);
});

Deno.test("a limiter's or a store's refusals count neither way, but a timeout of the work does", async () => {
  using time = fakeTime();
  const limited = (options) => createLimiter(hang, { concurrency: 1, ...options });
  const stateAfterTwoCalls = async (inner) => {
    const call = createBreaker(inner, { minCalls: 1 });
    [call(), call()].forEach(track);
    await advance(time, 5);
    return inspect(call)[0].state;
  };
  for (
    const inner of [
      throwing(new StoreError("down")),
      limited({ maxQueue: 0 }),
      limited({ queueTimeout: 1 }),
      limited({ priorityFn: () => NaN }),
      limited({ keyFn: () => null }),
      createRateLimiter(hang, { limit: 1, interval: 9, costFn: () => 2 }),
    ]
  ) assertEquals(await stateAfterTwoCalls(inner), "closed");
  assertEquals(await stateAfterTwoCalls(guard(hang, { timeout: 1 })), "open");
  assertEquals(await stateAfterTwoCalls(throwing(new BreakerOpenError(5))), "open");
  for (const code of ["QUEUE_FULL", "STORE_UNAVAILABLE", "TIMED_OUT"]) {
    assertEquals(await stateAfterTwoCalls(throwing({ code, queued: true })), "open", `a backend's own ${code}`);
  }
});

Deno.test("each key has a circuit, and inspect shows the worst", async () => {
  using time = fakeTime();
  const { call, play, onEvent } = setUp({ minCalls: 1, cooldown: 100, keyFn: (_work, host) => host });
  await play("x", "a");
  assertEquals(await call(() => 1, "b"), 1);
  assertEquals(onEvent.events[0].key, "a");
  await advance(time, 100);
  assertEquals([await play(""), await play("x", "b")], ["half-open", "open"]);
});

Deno.test("resetBreaker closes one key or all, and says whether there was anything to clear", async () => {
  const { call, play, states } = setUp({ minCalls: 1, keyFn: (_work, host) => host });
  for (const host of "abc") await play("x", host);
  assertEquals(["a", "a", "z"].map((host) => resetBreaker(call, host)), [true, false, false]);
  assertEquals(await call(() => 1, "a"), 1);
  assertEquals(await play(""), "open");
  assertEquals([resetBreaker(call), resetBreaker(call)], [true, false]);
  assertEquals(states(), ["open", "open", "open", "closed", "closed", "closed"]);
});

Deno.test("resetBreaker forgets the history, and calls that began before it", async () => {
  const { call, play } = setUp({ minCalls: 2 });
  const work = manual();
  const old = outcome(call(work));
  await play("x");
  assert(resetBreaker(call));
  work.runs[0].reject("down");
  await old;
  assertEquals(await play("x"), "closed");
});

Deno.test("a hook may reset the breaker as it turns half-open", async () => {
  using time = fakeTime();
  const fn = spy((work) => work());
  const call = createBreaker(fn, { minCalls: 1, onEvent: ({ state }) => state === "half-open" && resetBreaker(call) });
  await outcome(call(throwing("down")));
  await advance(time, 5000);
  [call(hang), call(hang)].forEach(track);
  assertEquals(fn.calls.length, 3);
});

for (const [wait, state, events] of [[149, "half-open", ["open"]], [150, "closed", ["open", "closed"]]]) {
  Deno.test(`an open circuit that is idle for ${wait} ms is ${state} after another key's calls`, async () => {
    using time = fakeTime();
    const { play, states } = setUp({ minCalls: 1, window: 50, cooldown: 100, keyFn: (_work, host) => host });
    await play("x", "a");
    await advance(time, wait);
    assertEquals(await play("..", "b"), state);
    assertEquals(states(), events);
  });
}

Deno.test("a circuit is kept while a call runs in it", async () => {
  using time = fakeTime();
  const { call, play } = setUp({ minCalls: 1, window: 50, keyFn: (_work, host) => host });
  const work = manual();
  const slow = outcome(call(work, "a"));
  await advance(time, 1e6);
  await play("..", "b");
  work.runs[0].reject("down");
  await slow;
  assertEquals(await play(""), "open");
});
