import { assertEquals, assertInstanceOf } from "@std/assert";
import { createLimiter, setWaitUntil } from "@aid/async";
import { BEAT, ROUNDS_UNTIL_LOST } from "../../src/core/serverless/heartbeat.ts";
import { ServerlessHost } from "../../src/core/serverless/serverless_host.ts";
import { follow, keptAlive, LostRequestError, startSharedTimer } from "../../src/internal/host.ts";
import { advance, fakeTime, flush, overlay } from "../support/time.ts";
import { after, hang, manual, replaceGlobal, spy, track } from "../support/calls.ts";
import { fakeHost } from "../support/requests.ts";

/** A shared timer keeps a request alive for its last three beats. */
const NEARLY_DUE = 3 * BEAT;

/** How many ms of silence make a request lost, as docs/serverless.md says. */
const SILENCE = 35_000;

/** Enough ms for a live request to confirm that a silent one is lost. */
const CONFIRMED = (ROUNDS_UNTIL_LOST + 1) * BEAT;

/** Begins a request that stays alive, held by one promise. */
async function beginWaiter(time, host) {
  await flush(time);
  const waiter = host.begin(() => keptAlive(hang()));
  await flush(time);
  return waiter;
}

Deno.test("a shared timer that is nearly due holds its request until it has fired", async () => {
  using time = fakeTime();
  using host = fakeHost();
  const callback = spy();
  const request = host.begin(() => startSharedTimer(callback, NEARLY_DUE));
  await advance(time, NEARLY_DUE - 1);
  assertEquals(request.heldBy, 1);
  await advance(time, 1);
  assertEquals(request.heldBy, 0);
  await advance(time, NEARLY_DUE);
  assertEquals(callback.times, [NEARLY_DUE]);
});

Deno.test("a live request takes a long timer over once, when it is nearly due", async () => {
  using time = fakeTime();
  using host = fakeHost();
  const [callback, delay] = [spy(), 10 * BEAT];
  host.begin(() => startSharedTimer(callback, delay)).cutOff();
  const waiter = await beginWaiter(time, host);
  await advance(time, delay - NEARLY_DUE - 1);
  assertEquals(waiter.heldBy, 1);
  await advance(time, 2);
  assertEquals(waiter.heldBy, 2);
  await advance(time, NEARLY_DUE - 2);
  assertEquals(waiter.heldBy, 2);
  await advance(time, NEARLY_DUE);
  assertEquals(callback.times, [delay]);
  assertEquals(waiter.heldBy, 1);
});

Deno.test("a shared timer that is far from due takes one real timer, however many rounds pass", async () => {
  using time = fakeTime();
  using host = fakeHost();
  const timers = spy(setTimeout);
  using _timers = overlay("setTimeout", timers);
  host.begin(() => startSharedTimer(spy(), 100 * BEAT));
  await beginWaiter(time, host);
  for (let round = 0; round < 5; round++) await advance(time, BEAT);
  assertEquals(timers.calls.map(([, ms]) => ms).filter((ms) => ms > BEAT), [100 * BEAT]);
});

Deno.test("a held timer whose request is cut off fires in the first round that finds it overdue", async () => {
  using time = fakeTime();
  using host = fakeHost();
  const callback = spy();
  host.begin(() => startSharedTimer(callback, 1.5 * BEAT)).cutOff();
  await beginWaiter(time, host);
  await advance(time, 5 * BEAT);
  assertEquals(callback.times, [2 * BEAT]);
});

Deno.test("a timer that is due in the very ms of a round is left to its own request", async () => {
  using time = fakeTime();
  const [waitUntil, callback] = [spy(), spy()];
  const host = new ServerlessHost(waitUntil);
  host.follow(hang(), spy(), spy());
  await flush(time);
  host.startSharedTimer(callback, BEAT);
  const holds = waitUntil.calls.length;
  await advance(time, 2 * BEAT);
  assertEquals(callback.times, [BEAT]);
  assertEquals(waitUntil.calls.length, holds);
});

Deno.test("work that ends after its request was taken for lost runs no second handler", async () => {
  using time = fakeTime();
  using host = fakeHost();
  const [work, onValue, onError] = [manual(), spy(), spy()];
  const stalled = host.begin(() => follow(work(), onValue, onError));
  stalled.cutOff();
  await advance(time, SILENCE);
  await beginWaiter(time, host);
  await advance(time, CONFIRMED);
  assertInstanceOf(onError.calls[0][0], LostRequestError);
  stalled.isCutOff = false;
  work.runs[0].resolve("late");
  await flush(time);
  assertEquals({ values: onValue.calls.length, errors: onError.calls.length }, { values: 0, errors: 1 });
});

for (const [userAgent, holds] of [["Cloudflare-Workers", [1, 1, 1]], ["Another host", [1, 2, 3]]]) {
  Deno.test(`three calls in one go on ${userAgent} take ${holds.at(-1)} of waitUntil`, async () => {
    using time = fakeTime();
    using _runtime = replaceGlobal("navigator", { userAgent });
    const waitUntil = spy();
    const host = new ServerlessHost(waitUntil);
    const holdsAfterEach = [1, 2, 3].map((value) => {
      host.follow(Promise.resolve(value), spy(), spy());
      return waitUntil.calls.length;
    });
    await flush(time);
    assertEquals(holdsAfterEach, holds);
  });
}

Deno.test("a request that was cut off is still found after setWaitUntil is given another function", async () => {
  using time = fakeTime();
  using host = fakeHost();
  const call = createLimiter((ms) => after(ms, ms), { concurrency: 1 });
  host.begin(() => track(call(100))).cutOff();
  await advance(time, SILENCE);
  setWaitUntil(spy());
  const waiter = host.begin(() => track(call(1)));
  await advance(time, CONFIRMED);
  assertEquals(waiter.result, { value: 1 });
});
