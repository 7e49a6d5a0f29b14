import { assertEquals, assertFalse, assertThrows } from "@std/assert";
import * as aid from "@aid/async";
import { createFetch } from "@aid/async/http";
import { advance, fakeTime, hasTimer } from "../support/time.ts";
import { after, first, outcomeWithin, track } from "../support/calls.ts";
import { refusing, tooMany } from "../support/throttling.ts";

const { createLimiter, createPolicy, guard, whenIdle } = aid;

const limit = { concurrency: 1 };
const retry = { retryDelays: [100] };
const slow = (value?) => after(10, value);

function slowAndFailingOnce() {
  const fn = refusing("down");
  return () => slow().then(fn);
}

/** A wrapper that gets two calls at once, and the time at which it is idle again. */
const CASES = {
  "run and queue": [() => createLimiter(slow, limit), 20],
  "run under several keys": [() => createLimiter((n) => after(10 + n), { ...limit, keyFn: first }), 11],
  "wait for a quota": [() => guard(slow, { limit, rateLimit: { limit: 1, interval: 50 } }), 60],
  "wait for a quota further out": [
    () => aid.createRateLimiter(createLimiter(slow, limit), { limit: 1, interval: 50 }),
    60,
  ],
  "wait for a breaker": [
    () => guard(slowAndFailingOnce(), { limit, breaker: { whenOpen: "wait", minCalls: 1, cooldown: 70 } }),
    90,
  ],
  "wait for a pacer": [() => guard(refusing(tooMany(900)), { limit, pace: { maxPause: 300 } }), 300],
  "wait for a batch": [() => aid.createBatcher(createLimiter(slow, limit), { delay: 40 }), 50],
  "wait for a retry": [() => guard(slowAndFailingOnce(), { limit, retry, hedge: { delay: 900 }, timeout: 900 }), 120],
  "wait for a retry further out": [() => aid.createRetryer(createLimiter(slowAndFailingOnce(), limit), retry), 120],
  "wait for canRetry": [() => guard(slowAndFailingOnce(), { limit, retry: { canRetry: () => after(200, true) } }), 220],
  "wait for isBadResult": [() => guard(slow, { limit, retry: { isBadResult: () => after(200, false) } }), 220],
  "end at their deadline": [() => guard(slowAndFailingOnce(), { limit, retry, deadline: 30 }), 30],
};

for (const [name, [create, idleAt]] of Object.entries(CASES)) {
  Deno.test(`whenIdle waits for calls that ${name}`, async () => {
    using time = fakeTime();
    const send = create();
    const calls = [track(send(0)), track(send(1))];
    const settled = whenIdle(send).then(() => calls.filter((call) => "value" in call || "error" in call).length);
    assertEquals(await outcomeWithin(time, 1_000, settled), { value: 2, at: idleAt });
    assertFalse(hasTimer(time));
  });
}

Deno.test("whenIdle resolves with no time passing if there is no call", async () => {
  using time = fakeTime();
  assertEquals(await outcomeWithin(time, 10, whenIdle(createLimiter(slow, limit))), { value: undefined, at: 0 });
});

Deno.test("whenIdle waits for a call that follows another at once, and can be used again", async () => {
  using time = fakeTime();
  const send = createLimiter(slow, limit);
  for (const at of [20, 120]) {
    send().then(() => send());
    assertEquals((await outcomeWithin(time, 100, Promise.all([whenIdle(send), whenIdle(send)]))).at, at);
  }
});

Deno.test("whenIdle waits for a paused queue, and for every function of a policy", async () => {
  using time = fakeTime();
  const policy = createPolicy({ limit, retry });
  aid.pause(policy);
  policy(slow)();
  policy(slowAndFailingOnce())();
  const idle = whenIdle(policy);
  await advance(time, 500);
  aid.resume(policy);
  assertEquals((await outcomeWithin(time, 500, idle)).at, 630);
});

for (const options of [{}, { retry: false, hedge: { delay: 900 } }]) {
  Deno.test(`whenIdle waits for createFetch to read an upload, with ${JSON.stringify(options)}`, async () => {
    let sent = 0;
    let endUpload;
    const api = createFetch({ fetch: () => Promise.resolve(new Response(String(++sent))), limit, ...options });
    const body = new ReadableStream({ start: (controller) => void (endUpload = () => controller.close()) });
    const call = api(new Request("https://a.test/", { method: "PUT", body, duplex: "half" }));
    const sentByIdle = whenIdle(api).then(() => sent);
    await whenIdle(createLimiter(first, limit));
    endUpload();
    assertEquals(await sentByIdle, 1);
    await (await call).text();
  });
}

Deno.test("whenIdle needs a limit", () => {
  const send = guard(first, { retry: {}, rateLimit: { limit: 1, interval: 1 } });
  assertThrows(() => whenIdle(send), TypeError, "whenIdle needs a wrapper or a policy that has a limiter");
});
