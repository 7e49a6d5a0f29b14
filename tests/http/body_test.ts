import { assert, assertEquals, assertInstanceOf, assertRejects, assertStrictEquals } from "@std/assert";
import { createFetch } from "../../src/http/mod.ts";
import { outcome, replace } from "../support/calls.ts";
import { advance, fakeTime } from "../support/time.ts";
import { A, bytes, mock, reply, streaming, textOf, until, watchedSignal } from "./support.ts";

const stop = new Error("stop");

/** Fetches `source` with a signal, which is what makes the response a stand-in. */
async function fetched(source, options = {}) {
  const watched = watchedSignal();
  return {
    ...watched,
    response: await createFetch({ ...options, fetch: mock(source) })(A, { signal: watched.signal }),
  };
}

Deno.test("with no signal and nobody to share with, the caller gets the runtime's own response", async () => {
  const source = reply();
  assertStrictEquals(await createFetch({ fetch: mock(source), dedupe: true, timeout: 10_000 })(A), source);
});

Deno.test("an abort after the headers fails the body with its reason, under any guard", async () => {
  for (const options of [{}, { timeout: 9_000 }, { deadline: 9_000 }, { hedge: { delay: 9_000 } }, { dedupe: true }]) {
    for (const reading of [true, false]) {
      const source = streaming();
      const { response, abort, listeners } = await fetched(source, options);
      const early = reading && outcome(response.text());
      await until(() => source.pulls === +reading);
      abort(stop);
      assertStrictEquals((await (early || outcome(response.text()))).error, stop);
      assertEquals(source.released, true);
      assertEquals(listeners(), 0);
    }
  }
});

Deno.test("the signal of a Request stops the body, and that of its clones", async () => {
  const controller = new AbortController();
  const response = await createFetch({ fetch: mock(streaming()) })(new Request(A, { signal: controller.signal }));
  const reads = [response.clone(), response].map((each) => outcome(each.text()));
  controller.abort(stop);
  for (const { error } of await Promise.all(reads)) assertStrictEquals(error, stop);
});

Deno.test("timeout and deadline do not cover the body", async () => {
  using time = fakeTime();
  const source = streaming();
  const { response } = await fetched(source, { timeout: 10, deadline: 20 });
  await advance(time, 1_000);
  source.feed.enqueue(bytes("late"));
  source.feed.close();
  assertEquals(await response.text(), "late");
});

Deno.test("a long-lived signal carries one listener, and none once the bodies have ended", async () => {
  const { signal, listeners } = watchedSignal();
  const guarded = createFetch({ fetch: mock(200) });
  const responses = await Promise.all(Array.from({ length: 200 }, () => guarded(A, { signal })));
  assertEquals(listeners(), 1);
  await Promise.all(responses.map((response, index) => index % 2 ? response.text() : response.body.cancel()));
  assertEquals(listeners(), 0);
});

Deno.test("a body that fails passes its error on, and lets go of the signal", async () => {
  const source = streaming();
  const { response, listeners } = await fetched(source);
  source.feed.error(stop);
  assertStrictEquals((await outcome(response.text())).error, stop);
  assertEquals(listeners(), 0);
});

Deno.test("a chunk that is not bytes fails the body", async () => {
  const source = streaming();
  const { response } = await fetched(source);
  source.feed.enqueue("text");
  await assertRejects(() => response.text(), TypeError, "must be a Uint8Array");
  assertEquals(source.released, true);
});

Deno.test("a response with no body to stop is handed over as it is, with no listener", async () => {
  const read = reply();
  await read.text();
  const emptyStream = Object.defineProperty(reply(), "status", { value: 204 });
  for (const source of [new Response(null), Response.error(), emptyStream, read]) {
    const { response, listeners } = await fetched(source);
    assertStrictEquals(response, source);
    assertEquals(listeners(), 0);
  }
});

Deno.test("a body is read only as fast as the caller reads it, and cancelling it reaches the source", async () => {
  const source = streaming();
  const { response } = await fetched(source);
  assertEquals(source.pulls, 0);
  assertEquals(response.bodyUsed, false);
  const reader = response.body.getReader();
  for (const text of ["one", "", "two"]) source.feed.enqueue(bytes(text));
  assertEquals([textOf((await reader.read()).value), textOf((await reader.read()).value)], ["one", "two"]);
  assertEquals(source.pulls, 0);
  assertEquals(response.bodyUsed, true);
  const pending = reader.read();
  await until(() => source.pulls === 1);
  await reader.cancel();
  assertEquals((await pending).done, true);
  assertEquals(source.released, true);
});

Deno.test("a body takes a BYOB reader, and leaves the source's buffers alone", async () => {
  const source = streaming();
  const chunk = bytes("abcde");
  source.feed.enqueue(chunk);
  source.feed.close();
  const reader = (await fetched(source)).response.body.getReader({ mode: "byob" });
  const parts = [];
  for (let read; !(read = await reader.read(new Uint8Array(3))).done;) parts.push(textOf(read.value));
  assertEquals(parts, ["abc", "de"]);
  assertEquals(textOf(chunk), "abcde");
});

Deno.test("a body is readable where the runtime has no byte streams", async () => {
  using _ = replace(globalThis, "ReadableByteStreamController", undefined);
  assertEquals(await (await fetched(reply())).response.text(), "body 200");
});

Deno.test("a stand-in and its clones show what the real response does, even what Response cannot be made with", async () => {
  for (const [status, statusText] of [[404, "Not Here"], [999, "Ünknown ☃"]]) {
    const shown = { url: A + "final", redirected: true, type: "cors", status, statusText, ok: false };
    const source = reply(200, [["content-type", "text/x-note"], ["set-cookie", "a=1"], ["set-cookie", "b=2"]]);
    for (const [name, value] of Object.entries(shown)) Object.defineProperty(source, name, { value });
    const { response } = await fetched(source);
    for (const each of [response.clone().clone(), response.clone(), response]) {
      assertInstanceOf(each, Response);
      for (const [name, value] of Object.entries(shown)) assertEquals(each[name], value, name);
      assertEquals(each.headers.getSetCookie(), ["a=1", "b=2"]);
      assert(each.headers.get("content-type").startsWith("text/x-note"));
      assertEquals(await each.text(), "body 200");
    }
  }
});

Deno.test("reader.closed settles as the source does, with no read to prompt it", async () => {
  for (const end of [(feed) => feed.error(stop), (feed) => feed.close()]) {
    const [source, twin] = [streaming(), streaming()];
    const { response, listeners } = await fetched(source);
    const ends = [[source, response], [twin, twin]].map(async ([{ feed }, { body }]) => {
      const reader = body.getReader();
      feed.enqueue(bytes("half"));
      await reader.read();
      end(feed);
      return outcome(reader.closed);
    });
    assertEquals(await ends[0], await ends[1]);
    assertEquals(listeners(), 0);
  }
});

Deno.test("a reader that is behind gets what came before the source failed, and then closed rejects", async () => {
  const source = streaming();
  const guarded = createFetch({ fetch: mock(source), dedupe: true });
  const [ahead, behind] = (await Promise.all([guarded(A), guarded(A)])).map(({ body }) => body.getReader());
  source.feed.enqueue(bytes("half"));
  await ahead.read();
  source.feed.error(stop);
  assertEquals(await outcome(ahead.closed), { error: stop });
  assertEquals(textOf((await behind.read()).value), "half");
  assertEquals(await outcome(behind.closed), { error: stop });
});
