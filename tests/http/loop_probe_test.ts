/** When a guarded `fetch` suspects that the global one leads back to it, and what it takes for its own attempts. */

import { assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { createFetch } from "../../src/http/mod.ts";
import { hang, outcome, replace, spy, track } from "../support/calls.ts";
import { A, B, bytes, mock } from "./support.ts";

/** The manual promises a probe after this many unanswered attempts in a row. */
const UNANSWERED = 100;

const down = new TypeError("fetch failed");

function probesOf(fetch) {
  return fetch.calls.map(([url]) => url).filter((url) => url.startsWith("data:"));
}

/** Makes each call in a turn of its own, as a loop would, and waits for none. */
async function callInTurn(fetch, count) {
  const calls = [];
  for (; calls.length < count; await null) calls.push(outcome(fetch(A)));
  return calls;
}

Deno.test("with no guards at all, attempts still go to a global fetch that is installed later", async () => {
  using _ = replace(globalThis, "fetch", mock(200));
  const guarded = createFetch({ retry: false });
  globalThis.fetch = mock(202);
  assertEquals((await guarded(A)).status, 202);
});

Deno.test("the global fetch from before the guarded one is never probed", async () => {
  using _ = replace(globalThis, "fetch", spy(hang));
  await callInTurn(createFetch({ retry: false }), UNANSWERED + 1);
  assertEquals(probesOf(globalThis.fetch), []);
});

Deno.test("a wrapper that is known to lead back is never probed", async () => {
  using _ = replace(globalThis, "fetch", spy(hang));
  const tracer = globalThis.fetch = spy(createFetch({ retry: false }));
  await callInTurn(tracer, UNANSWERED + 1);
  assertEquals(probesOf(tracer), []);
});

Deno.test("a global fetch that fails one call after another is not probed", async () => {
  using _ = replace(globalThis, "fetch", mock(200));
  const guarded = createFetch({ retry: false });
  globalThis.fetch = mock(down);
  for (let count = 0; count <= UNANSWERED; count++) await outcome(guarded(A));
  assertEquals(probesOf(globalThis.fetch), []);
});

Deno.test("a failure among unanswered attempts does not put off the probe", async () => {
  using _ = replace(globalThis, "fetch", mock(200));
  const guarded = createFetch({ retry: false });
  globalThis.fetch = spy((url) => url === B ? Promise.reject(down) : hang());
  await callInTurn(guarded, UNANSWERED / 2);
  await outcome(guarded(B));
  await callInTurn(guarded, UNANSWERED / 2);
  assertEquals(probesOf(globalThis.fetch).length, 1);
});

Deno.test("once every attempt is answered, a call that quotes the probe's URL is a call like any other", async () => {
  using _ = replace(globalThis, "fetch", mock(200));
  const guarded = createFetch({ retry: false });
  let open;
  const opened = new Promise((resolve) => open = resolve);
  globalThis.fetch = spy(() => opened.then(() => new Response()));
  const calls = await callInTurn(guarded, UNANSWERED);
  open();
  await Promise.all(calls);
  const [probe] = probesOf(globalThis.fetch);
  assertEquals((await guarded(`${A}logs?url=${probe}`)).status, 200);
});

Deno.test("the arguments of an attempt that has ended can be replayed as a new call", async () => {
  using _ = replace(globalThis, "fetch", mock(200));
  const guarded = createFetch({ retry: false });
  const recorder = globalThis.fetch = mock(hang, 202);
  track(guarded(B));
  await guarded(A);
  assertEquals((await guarded(...recorder.calls[1])).status, 202);
});

Deno.test("the error of a loop says how to end it", async () => {
  using _ = replace(globalThis, "fetch", mock(200));
  const guarded = createFetch({ retry: false });
  globalThis.fetch = (input) => guarded(`${input}x`);
  await assertRejects(() => guarded(A), TypeError, "Give it the original one, as in createFetch({ fetch })");
});

/** The body that reaches the network, under a wrapper that leads back with `replacement` in the place of `body`. */
async function bodySent(body, replacement) {
  const network = mock(200);
  using _ = replace(globalThis, "fetch", network);
  const guarded = createFetch({ retry: false });
  globalThis.fetch = (input, init) => guarded(input, { ...init, body: replacement });
  await guarded(A, { method: "POST", body, duplex: "half" });
  return network.calls[0][1].body;
}

Deno.test("bytes are sent as the attempt had them, whatever a wrapper that leads back makes of them", async () => {
  assertEquals(await bodySent(bytes("pay"), bytes("[pay]")), bytes("pay"));
});

const STREAMS = {
  "an async iterable": { async *[Symbol.asyncIterator]() {} },
  "a stream that is not iterable": { getReader: () => new ReadableStream().getReader() },
};

for (const [kind, body] of Object.entries(STREAMS)) {
  Deno.test(`${kind} is sent as the wrapper that took it over hands it back`, async () => {
    const piped = new ReadableStream();
    assertStrictEquals(await bodySent(body, piped), piped);
  });
}
