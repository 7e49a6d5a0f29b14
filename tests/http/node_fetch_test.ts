/** `createFetch` around a `fetch` whose bodies are streams of Node's. */

import {
  assert,
  assertEquals,
  assertFalse,
  assertInstanceOf,
  assertNotStrictEquals,
  assertRejects,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import { Readable } from "node:stream";
import { TimeoutError } from "@aid/async";
import { createFetch } from "../../src/http/mod.ts";
import { outcome, outcomeWithin } from "../support/calls.ts";
import { advance, fakeTime, flush } from "../support/time.ts";
import { nodeReply, nodeStreaming } from "./fake_node_fetch.ts";
import { A, B, mock, reply } from "./support.ts";

const stop = new Error("stop");

function fetchWithSignal(source, signal = new AbortController().signal) {
  return createFetch({ fetch: mock(source) })(A, { signal });
}

Deno.test("a wrapped response of node-fetch keeps its class, its head, its limits and a stream of Node's", async () => {
  const init = { url: B, status: 201, statusText: "Created", size: 1_000, timeout: 50 };
  const source = nodeReply("whole", { ...init, headers: new Headers({ etag: "1" }) });
  const response = await fetchWithSignal(source);
  assertNotStrictEquals(response, source);
  assertInstanceOf(response, source.constructor);
  assertInstanceOf(response.body, Readable);
  for (const [name, value] of Object.entries(init)) assertEquals(response[name], value, name);
  assertEquals(response.headers.get("etag"), "1");
  assertEquals(await response.text(), "whole");
});

for (const method of ["text", "buffer", "textConverted"]) {
  Deno.test(`an abort fails node-fetch's ${method}() with the reason itself, and destroys the body`, async () => {
    using time = fakeTime();
    const [source, controller] = [nodeStreaming(), new AbortController()];
    const reading = outcome((await fetchWithSignal(source, controller.signal))[method]());
    controller.abort(stop);
    assertStrictEquals((await reading).error, stop);
    await flush(time);
    assert(source.body.destroyed);
  });
}

Deno.test("a body of node-fetch that stalls fails with the TimeoutError itself, and is destroyed", async () => {
  using time = fakeTime();
  const source = nodeStreaming();
  const response = await createFetch({ fetch: mock(source), bodyTimeout: 100 })(A);
  await advance(time, 500);
  assertFalse(source.body.destroyed, "no time runs before the first read");
  const { error, at } = await outcomeWithin(time, 100, response.text());
  assertInstanceOf(error, TimeoutError);
  assertEquals(at, 600);
  assert(source.body.destroyed);
});

Deno.test("a body of node-fetch that breaks fails with node-fetch's own error", async () => {
  const source = nodeStreaming();
  const response = await fetchWithSignal(source);
  source.body.destroy(stop);
  const error = await assertRejects(() => response.text(), Error, "Invalid response body");
  assertStrictEquals(error.cause, stop);
});

Deno.test("each clone of a wrapped node-fetch response has the whole body, however long, and waits for no other", async () => {
  const long = "x".repeat(200_000);
  const response = await fetchWithSignal(nodeReply(long));
  for (const each of [response.clone(), response.clone().clone(), response]) {
    assertEquals((await each.text()).length, long.length);
  }
});

Deno.test("a wrapped node-fetch response cannot be cloned once its body is being read", async () => {
  const response = await fetchWithSignal(nodeReply("whole"));
  const reading = response.text();
  assertThrows(() => response.clone(), TypeError, "cannot be cloned once its body is used");
  assertEquals(await reading, "whole");
});

Deno.test("the body of a node-fetch response that is retried is destroyed", async () => {
  using time = fakeTime();
  const [busy, good] = [nodeStreaming({ status: 503 }), nodeReply("whole")];
  const guarded = createFetch({ fetch: mock(busy, good), retry: { retryDelays: [10] } });
  assertStrictEquals((await outcomeWithin(time, 10, guarded(A))).value, good);
  assert(busy.body.destroyed);
  assertFalse(good.body.destroyed);
});

const SHOWING = {
  "onEvent": { onEvent() {} },
  "retry.isBadResult": { retry: { isBadResult: () => false } },
  "retry.onEvent": { retry: { onEvent() {} } },
  "breaker.isBadResult": { retry: {}, breaker: { isBadResult: () => false } },
  "pace.isBadResult": { retry: false, pace: { isBadResult: () => false } },
};

for (const [name, options] of Object.entries(SHOWING)) {
  Deno.test(`with ${name}, a response of node-fetch is wrapped so that it can be cloned, and no other is`, async () => {
    using _time = fakeTime();
    const [source, standard] = [nodeReply("whole"), reply()];
    const guarded = createFetch({ ...options, fetch: mock(source, standard) });
    const response = await guarded(A);
    assertNotStrictEquals(response, source);
    assertEquals(await response.clone().text(), "whole");
    assertStrictEquals(await guarded(A), standard);
  });
}

Deno.test("a response of node-fetch that no callback can see is handed over as it is", async () => {
  using _time = fakeTime();
  for (const options of [{}, { retry: false, pace: true }, { retry: {}, breaker: {}, pace: {} }]) {
    const source = nodeReply("whole");
    assertStrictEquals(await createFetch({ ...options, fetch: mock(source) })(A), source);
  }
});
