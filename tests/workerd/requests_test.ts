/** What single guards must do when the request that began something is not the one that needs it. */

import { assert, assertEquals, assertGreater, assertMatch } from "@std/assert";
import { delay } from "@std/async";
import { until } from "../redis/support/server.ts";
import { DATES, startWorker } from "./support/workerd.ts";

function started(worker, guard, count = 1) {
  return until(() => worker.callsOf(guard).length >= count);
}

Deno.test("a refresh outlives the response that it was started for", async () => {
  await using worker = await startWorker();
  await worker.call("refreshing", { key: "old" });
  await delay(60);
  assertEquals(await worker.call("refreshing", { key: "new", ms: 300 }), { value: "old" });
  await until(async () => (await worker.call("refreshing", { key: "later", ms: 300 })).value === "new");
  assertEquals(worker.complaints(), []);
});

Deno.test("a refresh that is cut off makes way for another, though every call is answered at once", async () => {
  await using worker = await startWorker({ hurries: true });
  await worker.call("refreshing", { key: "old" });
  await delay(60);
  await worker.call("refreshing", { key: "cut off", ms: 60_000, cutsOff: true });
  await until(async () => (await worker.call("refreshing", { key: "new" })).value === "new");
  assert((await worker.inspect("refreshing")).events.includes("cacher refreshFailed"));
});

Deno.test("a slot that is cut off is freed, though every call is refused at once", async () => {
  await using worker = await startWorker({ hurries: true });
  const holder = worker.call("queueless", { ms: 60_000, cutsOff: true });
  await started(worker, "queueless");
  holder.leave();
  assertMatch((await worker.call("queueless")).error, /^QueueFullError/);
  await until(async () => (await worker.call("queueless")).value);
});

Deno.test("a cached rejection reaches later requests, and a load that was cut off is not one", async () => {
  await using worker = await startWorker({ cutsOff: true });
  const first = worker.call("remembering", { ms: 60_000 });
  await started(worker, "remembering");
  first.leave();
  for (const hasSignal of [false, true, false]) {
    assertEquals(await worker.call("remembering", { key: "bad", hasSignal }), { error: "Error: bad" });
  }
  assertEquals(worker.callsOf("remembering").length, 2);
});

Deno.test("a queue timer that another request has cancelled does nothing when it fires", async () => {
  await using worker = await startWorker();
  const first = worker.call("impatient", { ms: 300 });
  await started(worker, "impatient");
  assertEquals(await Promise.all([first, worker.call("impatient", { ms: 1_200 })]), Array(2).fill({ value: "k" }));
  assertEquals(await worker.inspect("impatient"), {
    guards: [{ guard: "limiter", running: 0, queued: 0 }],
    events: ["limiter queued"],
  });
});

Deno.test("a quota's long timer is taken over by a request that waits for it", async () => {
  await using worker = await startWorker({ cutsOff: true, hurries: false });
  await worker.call("slow quota");
  // The second call starts the timer, and is out of the queue long before that is due.
  const second = worker.call("slow quota", { hasSignal: true, abortsAfter: 500 });
  await until(async () => (await worker.inspect("slow quota")).guards[0].queued === 1);
  assertEquals(await worker.call("slow quota"), { value: "k" });
  assertMatch((await second).error, /^TimeoutError/);
  const [first, third] = worker.callsOf("slow quota");
  assertGreater(third.at - first.at, 2_000);
});

Deno.test("work that outlasts its caller's timeout gives its slot back", async () => {
  await using worker = await startWorker();
  assertEquals(await worker.call("late", { ms: 500 }), { error: "Symbol(Timed out)" });
  await until(async () => (await worker.inspect("late")).guards[1].running === 0);
  assertEquals(worker.callsOf("late")[0].aborted, false);
  assertEquals(worker.complaints(), []);
});

Deno.test("a newer request's call aborts older work in that work's own request", async () => {
  await using worker = await startWorker();
  const older = worker.call("napping", { key: "older" });
  await until(async () => (await worker.inspect("napping")).guards[0].size === 1);
  assertEquals(await Promise.all([older, worker.call("napping", { key: "newer" })]), Array(2).fill({ value: "newer" }));
  assertEquals(worker.callsOf("napping").map(({ key }) => key), ["newer"]);
});

Deno.test("the request that sent a batch lives on for the promises of other callers", async () => {
  await using worker = await startWorker();
  const sender = worker.call("promising", { key: "quick" });
  await until(async () => (await worker.inspect("promising")).guards[0].queued === 1);
  assertEquals(await worker.call("promising", { key: "slow", ms: 300 }), { value: "slow" });
  assertEquals(await sender, { value: "quick" });
});

const ABORTS = [["cacher", DATES.oldest], ["shared cacher", DATES.recent], ["createFetch with dedupe", DATES.recent]];

for (const [guard, date] of ABORTS) {
  Deno.test(`${guard}: the last caller's abort stops the work of another request, on ${date}`, async () => {
    await using worker = await startWorker({ date });
    const job = { ms: 60_000, hasSignal: true };
    const first = worker.call(guard, { ...job, abortsAfter: 1_000 });
    await started(worker, guard);
    await Promise.all([first, worker.call(guard, { ...job, abortsAfter: 1_500 })]);
    await until(() => worker.callsOf(guard)[0].aborted);
    assertEquals(worker.callsOf(guard).length, 1);
    assertEquals(worker.complaints(), []);
  });
}

Deno.test("a shared cacher loads for a request that waited on the look-up of one that has left", async () => {
  await using worker = await startWorker({ redisDelay: 600 });
  const first = worker.call("shared cacher", { hasSignal: true, abortsAfter: 400 });
  await delay(100);
  assertEquals(await worker.call("shared cacher", { ms: 300 }), { value: "k" });
  assertMatch((await first).error, /^TimeoutError/);
});

Deno.test("createFetch does not share between Requests whose cf options differ", async () => {
  await using worker = await startWorker();
  assertEquals(await worker.call("scaling"), { value: "100,800" });
});

const BODIES = { short: ["k", 1], long: ["k".repeat(2 ** 21), 3], slow: ["kk", 3] };

for (const [body, [text, sent]] of Object.entries(BODIES)) {
  Deno.test(`createFetch gives three requests a ${body} body, for ${sent} sent`, async () => {
    await using worker = await startWorker();
    const guard = "createFetch with dedupe";
    const answers = [true, false, true].map((hasSignal) => worker.call(guard, { ms: 500, body, hasSignal }));
    assertEquals((await Promise.all(answers)).map(({ value }) => value === text), [true, true, true]);
    assertEquals(worker.callsOf(guard).length, sent);
    assertEquals(worker.complaints(), []);
  });
}

for (const date of Object.values(DATES)) {
  Deno.test(`within one request, guards work as anywhere, on compatibility date ${date}`, async () => {
    await using worker = await startWorker({ date });
    assertEquals(await worker.call("warmed"), { value: "from the top level" });
    assertEquals(await worker.call("gathering"), { value: "4,4,4,4" });
    // A request may have only 10,000 timers.
    assertEquals(await worker.call("crowd"), { value: 20_000 });
  });
}

for (const date of Object.values(DATES)) {
  Deno.test(`createFetch limits and buffers a body, and a Worker can return it, on compatibility date ${date}`, async () => {
    await using worker = await startWorker({ date });
    for (const hasSignal of [false, true]) {
      assertMatch((await worker.call("stalling", { ms: 0, body: "slow", hasSignal })).error, /^TimeoutError/);
      assertEquals(await worker.call("buffering", { ms: 0, hasSignal }), { value: "k" });
    }
    for (const guard of ["createFetch", "stalling", "buffering"]) {
      assertEquals(await worker.call(guard, { ms: 0, key: '"relayed"', relays: true }), "relayed");
    }
    assertEquals(worker.complaints(), []);
  });
}

for (const guard of ["deduper", "cacher", "reuseInFlight"]) {
  Deno.test(`on a date that mixes the handlers of requests, three of them still share a ${guard}`, async () => {
    await using worker = await startWorker({ date: "2024-09-23" });
    const answers = await Promise.all([1, 2, 3].map(() => worker.call(guard, { ms: 700 })));
    assertEquals(answers, Array(3).fill({ value: "k" }));
    assertEquals(worker.callsOf(guard).length, 1);
  });
}

Deno.test("a write is retried after a 307, and sent once after a 303", async () => {
  await using worker = await startWorker();
  assertEquals(await worker.call("putting", { key: "busy", redirect: 307 }), { value: "429, redirected" });
  assertEquals(worker.callsOf("putting").length, 2);
  assertEquals(await worker.call("putting", { key: "busy", redirect: 303 }), { value: "429, redirected" });
  assertEquals(worker.callsOf("putting").length, 3);
});

Deno.test("bytes that are changed for each POST are sent as they were", async () => {
  await using worker = await startWorker();
  assertEquals(await worker.call("reusing"), { value: "ada,bob" });
});
