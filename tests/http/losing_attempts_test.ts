/** What becomes of an attempt whose answer nobody wants. */

import { assertEquals, assertStrictEquals } from "@std/assert";
import { createFetch } from "../../src/http/mod.ts";
import { outcome, outcomeWithin, spy, throwing, track } from "../support/calls.ts";
import { advance, fakeTime, flush } from "../support/time.ts";
import { A, deaf, mock, reply, slow, stall, streaming } from "./support.ts";

Deno.test("a 409 that loses to an earlier 503 is released while the race goes on", async () => {
  using time = fakeTime();
  const [unavailable, duplicate] = [reply(503), reply(409)];
  const fetch = mock(stall, slow(30, unavailable), slow(30, duplicate));
  const guarded = createFetch({ fetch, retry: false, hedge: { delay: 10, maxHedges: 2 } });
  const call = track(guarded(A, { method: "POST", headers: { "idempotency-key": "1" } }));
  await advance(time, 100);
  assertEquals(call, {});
  assertEquals(duplicate.released, true);
  assertEquals(unavailable.released, false);
});

Deno.test("a hedged call rejects with what isBadResult threw", async () => {
  const bug = new Error("bug");
  const retry = { maxRetries: 0, isBadResult: throwing(bug) };
  const { error } = await outcome(createFetch({ fetch: mock(200), retry, hedge: { delay: 1_000 } })(A));
  assertStrictEquals(error, bug);
});

Deno.test("isBadResult is not shown a response that comes after its attempt has lost", async () => {
  using time = fakeTime();
  const [late, isBadResult] = [reply(202), spy(() => false)];
  const guarded = createFetch({ fetch: mock(deaf(50, late), 200), retry: { isBadResult }, hedge: { delay: 10 } });
  await outcomeWithin(time, 100, guarded(A));
  assertEquals(new Set(isBadResult.calls.map(([{ status }]) => status)), new Set([200]));
  assertEquals(late.released, true);
});

Deno.test("a hedge is not sent if the hook that hears of it aborts the call", async () => {
  using time = fakeTime();
  const [fetch, controller] = [mock(stall), new AbortController()];
  const guarded = createFetch({ fetch, hedge: { delay: 10, onEvent: () => controller.abort("enough") } });
  const { error } = await outcomeWithin(time, 100, guarded(A, { signal: controller.signal }));
  assertEquals(error, "enough");
  assertEquals(fetch.calls.length, 1);
});

Deno.test("with bodyTimeout, a body is released however soon after its headers the caller aborts", async () => {
  using time = fakeTime();
  for (let microtasks = 0; microtasks < 20; microtasks++) {
    const [response, controller] = [streaming(), new AbortController()];
    track(createFetch({ fetch: mock(response), bodyTimeout: 1_000 })(A, { signal: controller.signal }));
    for (let count = 0; count < microtasks; count++) await null;
    controller.abort();
    await flush(time);
    assertEquals(response.released, true, `after ${microtasks} microtasks`);
  }
});
