/** `dedupe` on a serverless host, where a body cannot cross from one request to another. */

import { assert, assertEquals, assertStrictEquals } from "@std/assert";
import { setWaitUntil } from "@aid/async";
import { createFetch } from "../../src/http/mod.ts";
import { advance, fakeTime } from "../support/time.ts";
import { outcome, track } from "../support/calls.ts";
import { A, bytes, deaf, mock, reply, streaming, until } from "./support.ts";

function onHost() {
  setWaitUntil(() => {});
  return { [Symbol.dispose]: () => setWaitUntil(undefined) };
}

function callTwice(fetch) {
  const guarded = createFetch({ fetch, dedupe: true, retry: false });
  return Promise.all([guarded(A), guarded(A)]);
}

Deno.test("those who join get a copy of a short body, with the status and headers", async () => {
  using _host = onHost();
  const fetch = mock(reply(404, { etag: "1" }));
  const [original, copy] = await callTwice(fetch);
  assertEquals(await original.text(), "body 404");
  assertEquals(copy.status, 404);
  assertEquals(copy.headers.get("etag"), "1");
  assertEquals(await copy.text(), "body 404");
  assertEquals(fetch.calls.length, 1);
});

Deno.test("a response with no body is shared", async () => {
  using _host = onHost();
  const fetch = mock(new Response(null, { status: 204 }));
  assertEquals(
    (await callTwice(fetch)).map(({ status, body }) => ({ status, body })),
    Array(2).fill({ status: 204, body: null }),
  );
  assertEquals(fetch.calls.length, 1);
});

Deno.test("a call that nobody joins gets the response itself, unread", async () => {
  using _host = onHost();
  const response = streaming();
  assertStrictEquals(await createFetch({ fetch: mock(response), dedupe: true })(A), response);
  assertEquals(response.pulls, 0);
});

for (const [size, sent] of [[2 ** 20, 1], [2 ** 20 + 1, 2]]) {
  Deno.test(`a body of ${size} bytes reaches both callers whole, for ${sent} sent`, async () => {
    using _host = onHost();
    const fetch = mock(() => Promise.resolve(new Response(new Uint8Array(size))));
    const sizes = (await callTwice(fetch)).map(async (response) => (await response.arrayBuffer()).byteLength);
    assertEquals(await Promise.all(sizes), [size, size]);
    assertEquals(fetch.calls.length, sent);
  });
}

Deno.test("when a body takes over a second, the first caller keeps it and the other sends again", async () => {
  using time = fakeTime();
  using _host = onHost();
  const events = streaming();
  events.feed.enqueue(bytes("first "));
  const calls = callTwice(mock(events, 201));
  await advance(time, 1_000);
  events.feed.enqueue(bytes("second"));
  events.feed.close();
  assertEquals(await Promise.all((await calls).map((response) => response.text())), ["first second", "body 201"]);
});

Deno.test("when a body fails, the first caller hears so and the other sends again", async () => {
  using _host = onHost();
  const broken = streaming();
  broken.feed.error(new Error("reset"));
  const [first, second] = await Promise.all((await callTwice(mock(broken, 201))).map((one) => outcome(one.text())));
  assert("error" in first);
  assertEquals(second, { value: "body 201" });
});

Deno.test("a response that outlasts the first caller serves the other, and is released", async () => {
  using _host = onHost();
  const [controller, events] = [new AbortController(), streaming()];
  events.feed.enqueue(new Uint8Array(2 ** 21));
  const guarded = createFetch({ fetch: mock(deaf(1, events), 201), dedupe: true });
  track(guarded(A, { signal: controller.signal }));
  const other = guarded(A);
  controller.abort();
  assertEquals(await (await other).text(), "body 201");
  await until(() => events.released);
});
