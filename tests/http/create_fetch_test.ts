/** What `createFetch` makes of its options. */

import { assertEquals, assertThrows } from "@std/assert";
import { createFetch } from "../../src/http/mod.ts";
import { track } from "../support/calls.ts";
import { advance, fakeTime, flush } from "../support/time.ts";
import { A, mock } from "./support.ts";

Deno.test("a guarded fetch has the name of the fetch that it calls", () => {
  assertEquals(createFetch().name, "fetch");
  assertEquals(createFetch({ fetch: function signedFetch() {} }).name, "signedFetch");
});

Deno.test("retry.statuses takes every status of three digits, and no other", () => {
  createFetch({ retry: { statuses: [100, 999] } });
  for (const status of [99, 1000]) {
    const create = () => createFetch({ retry: { statuses: [status] } });
    assertThrows(create, Error, "retry.statuses[0] must be a whole number from 100 to 999");
  }
});

Deno.test("a switch that is given null says that it takes true and false too", () => {
  for (const option of ["pace", "buffer"]) {
    assertThrows(() => createFetch({ [option]: null }), TypeError, `${option} must be true, false or an object`);
  }
});

Deno.test("with no deadline no retry delay is too long, so an endless one lasts until the caller aborts", async () => {
  using time = fakeTime();
  const controller = new AbortController();
  const guarded = createFetch({ fetch: mock(503), retry: { retryDelays: [Infinity] } });
  const call = track(guarded(A, { signal: controller.signal }));
  await advance(time, 100_000);
  assertEquals(call, {});
  controller.abort("enough");
  await flush(time);
  assertEquals(call, { error: "enough" });
});
