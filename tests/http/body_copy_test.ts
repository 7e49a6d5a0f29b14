/** Reading a body into memory: for `buffer`, and for the replicas of `dedupe` on a serverless host. */

import { assert, assertEquals, assertFalse, assertRejects, assertStrictEquals } from "@std/assert";
import { Call } from "../../src/core/call.ts";
import { createFetch } from "../../src/http/mod.ts";
import { readIntoMemory } from "../../src/http/response/buffer.ts";
import { replicate } from "../../src/http/response/replica.ts";
import { outcome, outcomeWithin, spy } from "../support/calls.ts";
import { fakeTime, hasTimer } from "../support/time.ts";
import { A, bytes, mock, reply, streaming, watchedSignal } from "./support.ts";

function bufferOf(response, signal?) {
  return readIntoMemory(response.body.getReader(), Infinity, new Call(undefined, [], signal));
}

/** What is kept in memory for a body of one chunk. */
async function keptFor(chunk) {
  const source = streaming();
  source.feed.enqueue(chunk);
  source.feed.close();
  return (await (await bufferOf(source)).read()).value;
}

Deno.test("a buffered chunk does not keep alive the larger buffer of which it is a view", async () => {
  const kept = await keptFor(bytes("a short view").subarray(2, 7));
  assertEquals(kept, bytes("short"));
  assertEquals(kept.buffer.byteLength, "short".length);
});

Deno.test("a chunk that fills its buffer is kept with no copy", async () => {
  const chunk = new Uint8Array([1, 2, 3]);
  assertStrictEquals(await keptFor(chunk), chunk);
});

Deno.test("an abort while a body is buffered is an error, and not a shorter body", async () => {
  const [source, controller] = [streaming(), new AbortController()];
  source.feed.enqueue(bytes("half"));
  const buffering = outcome(bufferOf(source, controller.signal));
  controller.abort("stop");
  assertEquals(await buffering, { error: "stop" });
});

Deno.test("buffering lets go of the signal once the body is in", async () => {
  const { signal, listeners } = watchedSignal();
  await bufferOf(reply(), signal);
  assertEquals(listeners(), 0);
});

Deno.test("with buffer, a 429 whose body is past maxBytes is a RangeError too", async () => {
  const guarded = createFetch({ fetch: mock(429), buffer: { maxBytes: 1 }, retry: false });
  await assertRejects(() => guarded(A), RangeError, "buffer.maxBytes");
});

Deno.test("buffer does not clone a response that has no body, or whose body is already being read", async () => {
  const locked = reply();
  locked.body.getReader();
  for (const response of [new Response(null, { status: 204 }), locked]) {
    response.clone = spy();
    assertStrictEquals(await createFetch({ fetch: mock(response), buffer: true, retry: false })(A), response);
    assertEquals(response.clone.calls.length, 0);
  }
});

Deno.test("a response whose body is being read has no replica", async () => {
  const response = reply();
  response.body.getReader();
  assertEquals(await replicate(response), undefined);
});

Deno.test("a WebSocket's response and an opaque one have no replica", async () => {
  for (const status of [101, 0]) {
    assertEquals(await replicate({ status, headers: new Headers(), body: null }), undefined);
  }
});

Deno.test("the replica of a 200 with no body, as for a HEAD, has none either", async () => {
  const replica = await replicate(new Response(null));
  assertEquals(replica().body, null);
});

Deno.test("a body that never ends is given up as a replica after a second, and stays open", async () => {
  using time = fakeTime();
  const events = streaming();
  assertEquals(await outcomeWithin(time, 1_000, replicate(events)), { value: undefined, at: 1_000 });
  assertFalse(events.released);
});

Deno.test("making a replica leaves no timer", async () => {
  using time = fakeTime();
  assert(await replicate(reply()));
  assertFalse(hasTimer(time));
});
