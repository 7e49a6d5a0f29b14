/** One request makes a guard hold calls back, and others wait for it. */

import { assertEquals, assertGreaterOrEqual, assertMatch } from "@std/assert";
import { until } from "../redis/support/server.ts";
import { startWorker } from "./support/workerd.ts";

function queued(worker, guard, count) {
  return until(async () => (await worker.inspect(guard)).guards.some(({ queued }) => queued === count));
}

for (const guard of ["pacer", "breaker that waits", "paced admission"]) {
  Deno.test(`requests wait for a ${guard}, although the one that set its timer has left`, async () => {
    await using worker = await startWorker();
    assertEquals(await worker.call(guard, { key: "busy" }), { error: "Error: busy" });
    const leaver = worker.call(guard);
    await queued(worker, guard, 1);
    const stayers = [worker.call(guard), worker.call(guard, { hasSignal: true })];
    leaver.leave();
    assertEquals(await Promise.all(stayers), Array(2).fill({ value: "k" }));
    const [refused, next] = worker.callsOf(guard);
    assertGreaterOrEqual(next.at - refused.at, 1_990);
    assertEquals(worker.complaints(), []);
  });
}

for (const guard of ["limiter", "paced admission"]) {
  Deno.test(`one request pauses a ${guard}, and others drain, reset and resume it`, async () => {
    await using worker = await startWorker();
    await worker.call(guard, { control: "pause" });
    const dropped = worker.call(guard);
    await queued(worker, guard, 1);
    assertEquals(await worker.call(guard, { control: "resetLimiter" }), { value: true });
    assertMatch((await dropped).error, /^AbortError/);

    const calls = [worker.call(guard, { ms: 200 }), worker.call(guard, { ms: 200, hasSignal: true })];
    await queued(worker, guard, 2);
    const endedByIdle = worker.call(guard, { control: "whenIdle" })
      .then(() => worker.callsOf(guard).map(({ isOver }) => isOver));
    await worker.call(guard, { control: "resume" });
    assertEquals(await Promise.all(calls), Array(2).fill({ value: "k" }));
    assertEquals(await endedByIdle, [true, true]);
    assertEquals(worker.complaints(), []);
  });
}
