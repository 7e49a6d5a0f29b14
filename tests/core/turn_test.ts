/** When a hedger's attempt goes on after a wait, and what its hedges do meanwhile. */

import { assertEquals } from "@std/assert";
import { guard } from "@aid/async";
import { Call } from "../../src/core/call.ts";
import { CancelSource } from "../../src/core/cancel_source.ts";
import { turnOf } from "../../src/core/queue/turn.ts";
import { afterMicrotasks, manyMicrotasks } from "../../src/internal/after_microtasks.ts";
import { advance, fakeTime } from "../support/time.ts";
import { after, spy, track } from "../support/calls.ts";

/** An attempt for which a hedge has been started. */
function rivalled() {
  return new Call(undefined, [], new CancelSource({ hasRival: () => true }));
}

Deno.test("a call that waits behind a plain limit is hedged, since the hedge may have another key", async () => {
  using time = fakeTime();
  const replicas = ["busy", "free"];
  const fn = spy((ms) => after(ms, ms));
  const read = guard(fn, {
    hedge: { delay: 20, maxHedges: 1 },
    limit: { concurrency: 1, keyFn: (ms) => ms === 1 ? replicas.shift() : "busy" },
  });
  track(read(1_000));
  const hedged = track(read(1));
  await advance(time, 21);
  assertEquals(hedged, { value: 1 });
});

Deno.test("an attempt with a rival gets its turn, and then no longer listens for an abort", async () => {
  const call = rivalled();
  assertEquals(await turnOf(call, Promise.resolve("turn"), () => false), "turn");
  assertEquals(call.signal.guardListeners.size, 0);
});

Deno.test("an attempt that has lost gets its turn without delay, so that it can give its room back", async () => {
  const call = rivalled();
  const turn = track(turnOf(call, Promise.resolve("turn"), () => false));
  call.signal.abort();
  await manyMicrotasks();
  assertEquals(turn, { value: "turn" });
  await new Promise<void>(afterMicrotasks);
});

Deno.test("an attempt whose hedger cannot hold hedges back waits like any other", async () => {
  assertEquals(await turnOf(rivalled(), Promise.resolve("turn"), () => true), "turn");
});
