/** Leaving a job by `return()`, whatever state it is in. */

import { assertEquals, assertRejects } from "@std/assert";
import { mapSettled } from "@aid/async";
import { first, manual, spy, throwing, track } from "../support/calls.ts";
import { fakeTime, flush } from "../support/time.ts";
import { DONE, manualSource, numbers } from "./support.ts";

Deno.test("a job can be left though its source has no return, as an array's iterator has not", async () => {
  const job = mapSettled([1, 2, 3, 4], first, { concurrency: 1 });
  await job.next();
  assertEquals(await job.return(), DONE);
});

Deno.test("only the first return() throws an error from closing", async () => {
  const job = mapSettled(manualSource(throwing(new Error("stuck"))), first, { concurrency: 1 });
  await assertRejects(() => job.return(), Error, "stuck");
  assertEquals(await job.return(), DONE);
});

Deno.test("an item that comes after return() is not started", async () => {
  using time = fakeTime();
  const [source, fn] = [manualSource(), spy()];
  const job = mapSettled(source, fn, { concurrency: 1 });
  track(job.next());
  track(job.return());
  source.pulls[0].give("late");
  await flush(time);
  assertEquals(fn.calls, []);
});

Deno.test("return() takes over the error of a closing that a stop began, and no later next() repeats it", async () => {
  using time = fakeTime();
  const close = manual();
  const job = mapSettled(manualSource(close), first, { concurrency: 1, stopSignal: AbortSignal.abort() });
  track(job.next());
  await flush(time);
  const left = track(job.return());
  close.runs[0].reject("stuck");
  await flush(time);
  assertEquals(left, { error: "stuck" });
  assertEquals(await job.next(), DONE);
});

Deno.test("return() before the first next() does not throw the reason of a signal that has aborted", async () => {
  const job = mapSettled(numbers(), first, { concurrency: 1, signal: AbortSignal.abort() });
  assertEquals(await job.return(), DONE);
});
