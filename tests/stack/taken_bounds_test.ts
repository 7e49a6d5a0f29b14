/** A quota that has no queue options of its own, beside a limiter that has. */

import { assertEquals, assertFalse } from "@std/assert";
import { createPolicy, guard, inspect, setConcurrency } from "@aid/async";
import { createFetch } from "@aid/async/http";
import { after, first, hang, recorder, track } from "../support/calls.ts";
import { advance, fakeTime, hasTimer } from "../support/time.ts";

const QUOTA = { limit: 1, interval: 1_000 };

/** How many of the tracked `calls` are done, are waiting, and have each error. */
function tally(calls) {
  const counts = {};
  for (const call of calls) {
    const state = call.error?.code ?? ("value" in call ? "done" : "waiting");
    counts[state] = (counts[state] ?? 0) + 1;
  }
  return counts;
}

/** Makes a call for each of `keys`, 4 ms apart. */
async function trickle(time, guarded, keys) {
  const calls = [];
  for (const key of keys) {
    calls.push(track(guarded(key)));
    await advance(time, 4);
  }
  return calls;
}

const STACKS = {
  "a stack": (options) => guard(first, options),
  "a policy": (options) => createPolicy(options)(first),
  "an array of quotas": (options) =>
    guard(first, { ...options, rateLimit: [{ ...QUOTA, limit: 99 }, options.rateLimit] }),
  createFetch: (options) => createFetch({ ...options, fetch: () => Promise.resolve(new Response()) }),
};

for (const [name, make] of Object.entries(STACKS)) {
  const urls = Array(100).fill("https://a.test/");

  Deno.test(`in ${name}, as many calls wait for a quota as the limiter has slots and places`, async () => {
    using time = fakeTime();
    const guarded = make({ limit: { concurrency: 2, maxQueue: 10 }, rateLimit: { ...QUOTA, limit: 5 } });
    const calls = await trickle(time, guarded, urls);
    assertEquals(tally(calls), { done: 5, waiting: 12, QUEUE_FULL: 83 });
    await advance(time, 3_000);
    assertEquals(tally(calls), { done: 17, QUEUE_FULL: 83 });
  });

  Deno.test(`in ${name}, the limiter's queueTimeout ends the wait for a quota of all who would have no slot`, async () => {
    using time = fakeTime();
    const guarded = make({ limit: { concurrency: 2, queueTimeout: 50 }, rateLimit: { ...QUOTA, limit: 5 } });
    const calls = await trickle(time, guarded, urls);
    await advance(time, 50);
    assertEquals(tally(calls), { done: 5, waiting: 2, TIMED_OUT: 93 });
    await advance(time, 1_000);
    assertEquals(tally(calls), { done: 7, TIMED_OUT: 93 });
    assertFalse(hasTimer(time));
  });
}

Deno.test("calls that are made one after another are only paced, however strict the limiter is", async () => {
  using time = fakeTime();
  const send = guard(Date.now, { limit: { concurrency: 1, maxQueue: 0, queueTimeout: 0 }, rateLimit: QUOTA });
  const job = track((async () => [await send(), await send(), await send()])());
  await advance(time, 2_000);
  assertEquals(job, { value: [0, 1_000, 2_000] });
});

for (const keyed of ["limit", "rateLimit"]) {
  Deno.test(`the bounds are for each key, where only ${keyed} has a keyFn`, async () => {
    using time = fakeTime();
    const options = { limit: { concurrency: 1, maxQueue: 1 }, rateLimit: { ...QUOTA } };
    options[keyed].keyFn = first;
    const calls = await trickle(time, guard(first, options), "aaaaabb");
    assertEquals(calls.map(({ error }) => error?.code).slice(2), [
      undefined,
      "QUEUE_FULL",
      "QUEUE_FULL",
      undefined,
      undefined,
    ]);
  });
}

Deno.test("the limiter reports the calls that pass its bounds, and the quota counts those that wait", async () => {
  using time = fakeTime();
  const onEvent = recorder();
  const send = guard(first, { limit: { concurrency: 1, maxQueue: 1, queueTimeout: 50, onEvent }, rateLimit: QUOTA });
  const calls = await trickle(time, send, "aaaa");
  assertEquals(inspect(send).map(({ queued }) => queued), [0, 2]);
  await advance(time, 50);
  assertEquals(onEvent.types(), ["refused", "timeout"]);
  assertEquals(calls[3].error.guard, "limiter");
});

Deno.test("the number of exempt calls follows setConcurrency", async () => {
  using time = fakeTime();
  const send = guard(first, { limit: { concurrency: 1, maxQueue: 0 }, rateLimit: QUOTA });
  setConcurrency(send, 3);
  assertEquals(tally(await trickle(time, send, "aaaaaa")), { done: 1, waiting: 3, QUEUE_FULL: 2 });
});

for (
  const [bound, expected] of [[{ maxQueue: 10 }, { waiting: 12, QUEUE_FULL: 87 }], [{ queueTimeout: 9 }, {
    waiting: 2,
    TIMED_OUT: 97,
  }]]
) {
  Deno.test(`the ${Object.keys(bound)} holds although another guard gives each call a key of its own`, async () => {
    using time = fakeTime();
    const send = guard(first, { limit: { concurrency: 2, ...bound }, rateLimit: [QUOTA, { ...QUOTA, keyFn: first }] });
    const calls = await trickle(time, send, Array(100).keys());
    await advance(time, 9);
    assertEquals(tally(calls), { done: 1, ...expected });
  });
}

Deno.test("a call that runs takes one of the places", async () => {
  using time = fakeTime();
  const send = guard(hang, { limit: { concurrency: 2, maxQueue: 1 }, rateLimit: QUOTA });
  await trickle(time, send, "aaaaa");
  assertEquals(inspect(send), [{ guard: "limiter", running: 1, queued: 0 }, { guard: "rateLimiter", queued: 2 }]);
});

Deno.test("the oldest call does not time out because an urgent one has passed it", async () => {
  using time = fakeTime();
  const limit = { concurrency: 1, queueTimeout: 150, priorityFn: first };
  const send = guard((ms) => after(ms), { limit, rateLimit: { limit: 1, interval: 100 } });
  const calls = await trickle(time, send, [0, 0, 200]);
  await advance(time, 400);
  assertEquals(tally(calls), { done: 3 });
});

Deno.test("where keys cross, queueTimeout spares the oldest call of each pair", async () => {
  using time = fakeTime();
  const send = guard(first, {
    pace: {},
    limit: { concurrency: 1, queueTimeout: 50, keyFn: ([tenant]) => tenant },
    rateLimit: { ...QUOTA, keyFn: ([, host]) => host },
  });
  await trickle(time, send, ["ax", "ay"]);
  const calls = await trickle(time, send, ["ax", "ay", "bx", "ax"]);
  await advance(time, 50);
  assertEquals(calls.map(({ error }) => error?.code), [undefined, undefined, undefined, "TIMED_OUT"]);
});
