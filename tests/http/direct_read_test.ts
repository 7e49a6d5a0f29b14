/** On Deno and Bun, with a signal, `text()` and its like read the runtime's own response. That must not show. */

import { assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { createFetch } from "../../src/http/mod.ts";
import { outcome, replace } from "../support/calls.ts";
import { A, answer, drop, half, mock, serve, streaming, textOf, until, watchedSignal } from "./support.ts";

const stop = new Error("stop");

async function fetched(url) {
  const watched = watchedSignal();
  return { ...watched, response: await createFetch()(url, { signal: watched.signal }) };
}

Deno.test("over HTTP, each way to read a whole body gives it once, and lets go of the signal", async () => {
  await using server = await serve((response) => response.end('"whole"'));
  const readers = {
    text: (response) => response.text(),
    json: async (response) => JSON.stringify(await response.json()),
    arrayBuffer: async (response) => textOf(await response.arrayBuffer()),
    blob: async (response) => (await response.blob()).text(),
  };
  for (const [name, read] of Object.entries(readers)) {
    const { response, listeners } = await fetched(server.url);
    const reading = read(response);
    assertEquals(response.bodyUsed, true, name);
    await assertRejects(() => response.text(), TypeError);
    assertEquals(await reading, '"whole"', name);
    assertEquals(listeners(), 0, name);
    await assertRejects(async () => await response.clone().text(), TypeError);
  }
});

Deno.test("over HTTP, a body can be read whole after it was looked at or cloned, and its headers changed", async () => {
  await using server = await serve(answer(200));
  const looked = (await fetched(server.url)).response;
  assertEquals(looked.body.locked, false);
  assertEquals(await looked.text(), "body 200");
  const { response } = await fetched(server.url);
  response.headers.set("note", "mine");
  const clone = response.clone();
  assertEquals(await response.text(), "body 200");
  assertEquals(await clone.text(), "body 200");
  assertEquals(clone.headers.get("note"), "mine");
});

Deno.test("over HTTP, an abort before the read fails it, and closes the connection", async () => {
  await using server = await serve(half(200));
  const { response, abort, listeners } = await fetched(server.url);
  abort(stop);
  await until(() => server.seen[0].closed);
  assertStrictEquals((await outcome(response.text())).error, stop);
  assertEquals(listeners(), 0);
});

Deno.test("over HTTP, a reset in mid-body rejects reader.closed, with no read pending", async () => {
  await using server = await serve(half(200));
  // Deno's own body notices a reset only when it is read.
  const isNoticed = !("Deno" in globalThis);
  const { response, listeners } = await fetched(server.url);
  const reader = response.body.getReader();
  assertEquals(textOf((await reader.read()).value), "half");
  drop(server.seen[0].response);
  if (!isNoticed) await assertRejects(() => reader.read());
  await assertRejects(() => reader.closed);
  assertEquals(listeners(), 0);
});

Deno.test("the body of a mock in the place of the global fetch is still cancelled by an abort", async () => {
  const source = streaming();
  using _ = replace(globalThis, "fetch", mock(source));
  const { response, abort } = await fetched(A);
  const reading = outcome(response.text());
  abort(stop);
  assertEquals((await reading).error, stop);
  assertEquals(source.released, true);
});

Deno.test("over HTTP, an abort closes the connection under a wrapper that drops the signal", async () => {
  await using server = await serve(half(200));
  const original = fetch;
  using _ = replace(globalThis, "fetch", (input) => original(input));
  const { response, abort } = await fetched(server.url);
  const reading = outcome(response.text());
  abort(stop);
  assertStrictEquals((await reading).error, stop);
  await until(() => server.seen[0].closed);
});

Deno.test("an abort cancels the body from a fetch of the user's, though its response has a URL", async () => {
  const source = Object.defineProperty(streaming(), "url", { value: A });
  const { signal, abort } = watchedSignal();
  const response = await createFetch({ fetch: mock(source) })(A, { signal });
  const reading = outcome(response.text());
  abort(stop);
  assertStrictEquals((await reading).error, stop);
  assertEquals(source.released, true);
});

Deno.test("over HTTP, text() reads the runtime's own response on Deno and Bun, and nowhere else", async () => {
  await using server = await serve(answer(200));
  const { response } = await fetched(server.url);
  const { text } = Response.prototype;
  let isDirect = false;
  using _ = replace(Response.prototype, "text", function () {
    if (this !== response && this.url === server.url) isDirect = true;
    return text.call(this);
  });
  assertEquals(await response.text(), "body 200");
  assertEquals(isDirect, /^(Deno|Bun)\//.test(globalThis.navigator?.userAgent ?? ""));
});
