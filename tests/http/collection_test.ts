import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { assertEquals, assertStrictEquals } from "@std/assert";
import { createFetch } from "../../src/http/mod.ts";
import { after, outcome } from "../support/calls.ts";
import { A, answer, half, serve, until, watchedSignal } from "./support.ts";

setFlagsFromString("--expose-gc");
const collect = runInNewContext("gc");

/** Collects what is garbage now, and lets finalizers run. */
async function collectFully() {
  for (let round = 0; round < 3; round++) {
    await after(1);
    collect();
  }
}

Deno.test("a response that is dropped unread frees its connection and the signal once it is collected", async () => {
  await using server = await serve(half(200));
  const { signal, listeners } = watchedSignal();
  const guarded = createFetch({ dedupe: true });
  await Promise.all([{ signal }, {}].map((init) => guarded(server.url, init).then(({ status }) => status)));
  await until(() => (collect(), listeners() === 0 && server.seen[0].closed));
});

Deno.test("a body outlives its collected Response and Request, and their abort still reaches it", async () => {
  await using server = await serve(half(200));
  const controller = new AbortController();
  const guarded = createFetch();
  const body = await guarded(new Request(server.url, { signal: controller.signal })).then(({ body }) => body);
  await collectFully();
  const reader = body.getReader();
  assertEquals((await reader.read()).value.length, 4);
  controller.abort("stop");
  assertEquals(await outcome(reader.read()), { error: "stop" });
  await until(() => server.seen[0].closed);
});

Deno.test("a read that nothing but the signal can end is not collected", async () => {
  const controller = new AbortController();
  const guarded = createFetch({ fetch: () => Promise.resolve(new Response(new ReadableStream())) });
  const read = outcome(guarded(A, { signal: controller.signal }).then((response) => response.text()));
  await collectFully();
  const stop = new Error("stop");
  controller.abort(stop);
  assertStrictEquals((await read).error, stop);
});

Deno.test("the chunks of a long body are freed as it is read", async () => {
  const chunks = [];
  function pull(controller) {
    const chunk = new Uint8Array(1_000);
    chunks.push(new WeakRef(chunk));
    controller.enqueue(chunk);
  }
  const guarded = createFetch({ fetch: () => Promise.resolve(new Response(new ReadableStream({ pull }))) });
  const reader = (await guarded(A, { signal: new AbortController().signal })).body.getReader();
  for (let read = 0; read < 100; read++) await reader.read();
  for (let round = 0; round < 10 && chunks[50].deref(); round++) await collectFully();
  assertEquals(chunks[50].deref(), undefined);
  await reader.cancel();
});

Deno.test("a Request's body is replayed even if garbage is collected between the attempts", async () => {
  await using server = await serve(answer(503));
  const guarded = createFetch({ retry: { retryDelays: [5] }, onEvent: collect });
  await (await guarded(new Request(server.url, { method: "PUT", body: "whole" }))).text();
  assertEquals(server.seen.map(({ body }) => body), ["whole", "whole", "whole"]);
});

Deno.test("an abort closes the connection of a text() that has waited through a collection", async () => {
  await using server = await serve(half(200));
  const controller = new AbortController();
  // With this redirect mode, Node 20 itself loses the abort.
  const call = createFetch()(new Request(server.url, { signal: controller.signal, redirect: "error" }));
  const read = outcome(call.then((response) => response.text()));
  await until(() => server.seen.length);
  await after(20);
  await collectFully();
  controller.abort("stop");
  assertEquals(await read, { error: "stop" });
  await until(() => server.seen[0].closed);
});
