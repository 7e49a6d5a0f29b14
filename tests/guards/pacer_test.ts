import { assert, assertEquals, assertFalse, assertGreaterOrEqual, assertLess, assertThrows } from "@std/assert";
import { createBreaker, createPacer, createRetryer, guard, inspect, inspectKey, resetLimiter } from "@aid/async";
import { advance, fakeTime, flush, hasTimer, overlay, setClockBack } from "../support/time.ts";
import { after, first, manual, outcome, recorder, spy, throwing, track } from "../support/calls.ts";
import { refusing, tooMany } from "../support/throttling.ts";

Deno.test("a pacer holds nothing back until a call is throttled", async () => {
  using time = fakeTime();
  const [fn, onEvent] = [spy((n) => n % 2 ? n : Promise.reject({ status: 500 })), recorder()];
  const send = createPacer(fn, { onEvent });
  for (let round = 1; round <= 2; round++) {
    const calls = Array.from({ length: 1_000 }, (_, n) => outcome(send(n)));
    assertEquals(fn.calls.length, round * 1_000);
    await Promise.all(calls);
  }
  assertEquals(inspect(send), [{ guard: "pacer", queued: 0, rate: Infinity }]);
  assertEquals(onEvent.events, []);
  assertFalse(hasTimer(time));
});

Deno.test("a pacer passes the refusal on, starts nothing for the time told, and then spaces the starts", async () => {
  using time = fakeTime();
  const error = tooMany(2_000);
  const [fn, onEvent] = [refusing(error), recorder()];
  const send = createPacer(fn, { onEvent });
  assertEquals(await outcome(send()), { error });
  const [{ pause, ...event }] = onEvent.events;
  assertEquals(event, { type: "throttled", guard: "pacer", key: undefined, error });
  assertGreaterOrEqual(pause, 2_000);

  const calls = [1, 2, 3].map((n) => send(n));
  assertEquals(inspect(send)[0].queued, 3);
  assertLess(inspect(send)[0].rate, Infinity);
  await advance(time, 1_999);
  assertEquals(fn.calls.length, 1);
  await advance(time, 60_000);
  assertEquals(await Promise.all(calls), [1, 2, 3]);
  assertLess(fn.times[1], 3_000);
  assertLess(fn.times[1], fn.times[3]);
  assertFalse(hasTimer(time));
});

Deno.test("a pacer's rate still rises where a busy event loop makes every timer late", async () => {
  using time = fakeTime();
  const punctual = globalThis.setTimeout;
  using _late = overlay("setTimeout", (callback, ms) => punctual(callback, ms + 60));
  const fn = refusing(tooMany(1_000));
  const send = createPacer(fn);
  await Promise.all(Array.from({ length: 21 }, () => outcome(send())));
  const calls = Array.from({ length: 2_000 }, () => send());
  await advance(time, 15_000);
  assertEquals(fn.calls.length, 2_021);
  await Promise.all(calls);
});

for (const wait of [3_600_000, Infinity]) {
  Deno.test(`a pacer cuts a wait of ${wait} ms to maxPause`, async () => {
    using time = fakeTime();
    for (const [maxPause, expected] of [[undefined, 60_000], [500, 500]]) {
      const fn = refusing(tooMany());
      const send = createPacer(fn, { maxPause, retryAfter: () => wait });
      await outcome(send());
      send();
      await advance(time, 60_000);
      assertEquals(fn.times[1] - fn.times[0], expected);
    }
  });
}

Deno.test("a pacer keeps the pause of each key apart", async () => {
  using time = fakeTime();
  const send = createPacer(refusing(tooMany(1_000)), { keyFn: first });
  await outcome(send("a"));
  const calls = [track(send("a")), track(send("b"))];
  await flush(time);
  assertEquals(calls, [{}, { value: "b" }]);
  assertEquals(inspectKey(send, "b"), [{ guard: "pacer", queued: 0, rate: Infinity }]);
  assertEquals(inspectKey(send, "a"), inspect(send));
  await advance(time, 2_000);
  assertEquals(calls[0], { value: "a" });
});

Deno.test("a pacer takes a value for a refusal if isBadResult says so, and reads its headers", async () => {
  using time = fakeTime();
  const busy = new Response(null, { status: 429, headers: { "retry-after": "3" } });
  for (const isBadResult of [(value) => value === busy, (value) => after(5, value === busy)]) {
    const fn = spy(first);
    const send = createPacer(fn, { isBadResult });
    const refused = track(send(busy));
    await advance(time, 5);
    assert(refused.value === busy);
    send();
    await advance(time, 10_000);
    assertGreaterOrEqual(fn.times[1] - fn.times[0], 3_000);
  }
});

Deno.test("a pacer's isThrottled and retryAfter replace the defaults", async () => {
  using _time = fakeTime();
  const onEvent = recorder();
  const send = createPacer((error) => Promise.reject(error), {
    isThrottled: (error) => Promise.resolve(error.code === "SLOW"),
    retryAfter: (error) => error.wait,
    onEvent,
  });
  await outcome(send(tooMany(50_000)));
  assertEquals(onEvent.events, []);
  await outcome(send({ ...tooMany(50_000), code: "SLOW", wait: 7_000 }));
  assertGreaterOrEqual(onEvent.events[0].pause, 7_000);
  assertLess(onEvent.events[0].pause, 50_000);
});

Deno.test("a pacer whose retryAfter gives no time, or fails, still pauses", async () => {
  using _time = fakeTime();
  const error = tooMany();
  const cases = [
    [() => undefined, error],
    [() => null, error],
    [() => NaN, error],
    [throwing("broken"), "broken"],
    [
      () => Promise.reject("late"),
      "TypeError: The result of retryAfter must be a number or undefined, received [object Promise]",
    ],
    [() => "5", 'TypeError: The result of retryAfter must be a number or undefined, received "5"'],
  ];
  for (const [retryAfter, expected] of cases) {
    const onEvent = recorder();
    const result = await outcome(createPacer(throwing(error), { retryAfter, onEvent })());
    assertEquals(result.error instanceof TypeError ? String(result.error) : result.error, expected);
    assert(onEvent.events[0].pause > 0 && onEvent.events[0].pause <= 60_000);
  }
});

Deno.test("a pacer whose predicate throws rejects that call, and learns nothing", async () => {
  const send = createPacer(throwing(tooMany(1_000)), { isThrottled: throwing("broken") });
  assertEquals([await outcome(send()), await outcome(send())], [{ error: "broken" }, { error: "broken" }]);
  assertEquals(inspect(send), [{ guard: "pacer", queued: 0, rate: Infinity }]);
});

Deno.test("a pacer's maxQueue and queueTimeout bound its waiting, and say when to come back", async () => {
  using time = fakeTime();
  const send = createPacer(refusing(tooMany(5_000)), { maxQueue: 1, queueTimeout: 100 });
  await outcome(send());
  const calls = [track(send()), track(send())];
  await advance(time, 100);
  assertEquals(calls[0].error.code, "TIMED_OUT");
  assertEquals(calls[0].error.queued, true);
  assertEquals(calls[1].error.code, "QUEUE_FULL");
  assertEquals(calls[1].error.guard, "pacer");
  assertGreaterOrEqual(calls[1].error.retryAfter, 5_000);
  assertFalse(hasTimer(time));
});

Deno.test("a pacer's pause ends on time although the clock is set back", async () => {
  using time = fakeTime();
  const send = createPacer(refusing(tooMany(1_000)));
  await outcome(send());
  const call = track(send("late"));
  using _clock = setClockBack(3_600_000);
  await advance(time, 2_000);
  assertEquals(call, { value: "late" });
});

Deno.test("a pacer forgets a refusal after a long idle time, with or without keys", async () => {
  using time = fakeTime();
  for (const keyFn of [undefined, first]) {
    const fn = refusing(tooMany(1_000));
    const send = createPacer(fn, { keyFn });
    await outcome(send("key"));
    await advance(time, 86_400_000);
    assertEquals(inspect(send)[0].rate, Infinity);
    for (let count = 0; count < 100; count++) send("key");
    assertEquals(fn.calls.length, 101);
  }
});

Deno.test("a refusal from before resetLimiter starts no pause", async () => {
  using time = fakeTime();
  const fn = manual();
  const send = createPacer(fn);
  track(send());
  resetLimiter(send);
  fn.runs[0].reject(tooMany(1_000));
  await flush(time);
  send();
  assertEquals(fn.runs.length, 2);
});

Deno.test("a call that was given a slot does not start if a refusal comes before its start", async () => {
  using time = fakeTime();
  for (let turns = 0; turns < 8; turns++) {
    const fn = manual();
    let startedBefore;
    const onEvent = ({ type }) => type === "throttled" && (startedBefore = fn.runs.length);
    const send = guard(fn, { pace: {}, limit: { concurrency: 2 }, onEvent });
    for (let n = 0; n < 4; n++) track(send(n));
    fn.runs[0].resolve();
    for (let turn = 0; turn < turns; turn++) await undefined;
    fn.runs[1].reject(tooMany(1_000));
    await advance(time, 999);
    assertEquals(fn.runs.length, startedBefore);
    await advance(time, 60_000);
    assertEquals(fn.runs.map(({ args }) => args[0]), [0, 1, 2, 3]);
  }
});

Deno.test("in a stack retries go before new calls, in their own order, but after a higher priority", async () => {
  using time = fakeTime();
  const fn = refusing(tooMany(1_000), tooMany(1_000));
  const limit = { concurrency: 2, priorityFn: (name) => name === "vip" ? 1 : 0 };
  const send = guard(fn, { pace: {}, retry: { retryDelays: [10] }, limit });
  const calls = ["a", "b", "c", "d"].map((name) => send(name));
  await advance(time, 20);
  calls.push(send("vip"));
  await advance(time, 60_000);
  await Promise.all(calls);
  assertEquals(fn.calls.flat(), ["a", "b", "vip", "a", "b", "c", "d"]);
});

Deno.test("a pacer that has met no refusal leaves retries at the back of a limiter's queue", async () => {
  using time = fakeTime();
  const failOnce = refusing({ status: 500 });
  const send = guard((name) => after(10).then(() => failOnce(name)), {
    pace: {},
    retry: {},
    limit: { concurrency: 1 },
  });
  for (const name of ["a", "b", "c"]) send(name);
  await advance(time, 100);
  assertEquals(failOnce.calls.flat(), ["a", "b", "c", "a"]);
});

Deno.test("waiting for a pacer does not count towards timeout", async () => {
  using time = fakeTime();
  const call = track(guard(refusing(tooMany(5_000)), { pace: {}, retry: {}, timeout: 100 })("done"));
  await advance(time, 10_000);
  assertEquals(call, { value: "done" });
});

const BREAKERS = {
  "in a stack": (fn, pace, breaker) => guard(fn, { pace, breaker }),
  "that waits": (fn, pace, breaker) => guard(fn, { pace, breaker: { ...breaker, whenOpen: "wait" } }),
  "around a stack": (fn, pace, breaker) => guard(guard(fn, { pace }), { breaker, limit: { concurrency: 1 } }),
  "that waits further out": (fn, pace, breaker) =>
    createBreaker(createPacer(fn, pace), { ...breaker, whenOpen: "wait" }),
  "further out": (fn, pace, breaker) =>
    createBreaker(createRetryer(createPacer(fn, pace), { canRetry: () => after(5, false) }), breaker),
};

for (const [name, wrap] of Object.entries(BREAKERS)) {
  Deno.test(`a throttled attempt counts neither way with a breaker ${name}`, async () => {
    using time = fakeTime();
    const is429 = (result) => result === 429;
    const pace = { isThrottled: is429, isBadResult: is429, retryAfter: () => 1 };
    const send = wrap((act) => act(), pace, { minCalls: 1, failureRate: 1, isBadResult: is429, window: Infinity });
    const states = [];
    for (const act of [throwing(429), () => 429, throwing(500)]) {
      track(send(act));
      await advance(time, 60_000);
      states.push(inspect(send)[0].state);
    }
    assertEquals(states, ["closed", "closed", "half-open"]);
  });
}

Deno.test("what one pacer takes for throttling still counts against a breaker that does not wrap it", async () => {
  for (const error of [tooMany(), 429]) {
    const read = createBreaker(throwing(error), { minCalls: 1 });
    await Promise.all([outcome(createPacer(throwing(error), { isThrottled: () => true })()), outcome(read())]);
    assertEquals(inspect(read), [{ guard: "breaker", state: "open" }]);
  }
});

Deno.test("a retry that fails for another reason than the throttled attempt counts against the breaker", async () => {
  using time = fakeTime();
  const send = guard(refusing(tooMany(1), "down"), { pace: {}, retry: {}, breaker: { minCalls: 1, cooldown: 99_000 } });
  track(send());
  await advance(time, 60_000);
  assertEquals(inspect(send)[1].state, "open");
});

Deno.test("a pacer that is the only gate of a stack lets retries go first too", async () => {
  using time = fakeTime();
  const fn = refusing(tooMany(1_000));
  const send = guard(fn, { pace: {}, retry: { retryDelays: [20] } });
  send("retried");
  await advance(time, 5);
  send("new");
  await advance(time, 60_000);
  assertEquals(fn.calls.flat(), ["retried", "retried", "new"]);
});

Deno.test("in a stack around another pacer, a pacer still hears of a refusal", async () => {
  using _time = fakeTime();
  const onEvent = recorder();
  await outcome(guard(createPacer(refusing(tooMany(1_000))), { pace: { onEvent } })());
  assertEquals(onEvent.types(), ["throttled"]);
});

Deno.test("a pacer checks its options", () => {
  assertThrows(() => createPacer(first, { maxPause: 0 }), RangeError, "createPacer: maxPause must be a number above 0");
  assertThrows(() => createPacer(first, { retryAfter: 5 }), TypeError, "createPacer: retryAfter must be a function");
  assertThrows(() => guard(first, { pace: true }), TypeError, "guard: pace must be an object");
  assertThrows(() => guard(first, { pace: { rate: 5 } }), TypeError, "guard: pace.rate is not an option here");
});

Deno.test("a pacer handles the rejection of a thenable that retryAfter gives by mistake", async () => {
  using time = fakeTime();
  const then = spy((_resolve, reject) => reject("late"));
  const { error } = await outcome(createPacer(throwing(tooMany()), { retryAfter: () => ({ then }) })());
  await flush(time);
  assert(error instanceof TypeError);
  assertEquals(then.calls.length, 1);
});
