/** node-fetch, whose bodies are streams of Node's. */

import { PassThrough, Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { assert, assertEquals, assertInstanceOf, assertMatch, assertRejects } from "@std/assert";
import { TimeoutError } from "@aid/async";
import { createFetch } from "@aid/async/http";
import FormStream from "form-data";
import * as version3 from "node-fetch";
import * as version2 from "node-fetch2";
import { answer, drop, half, serve, until, watchedSignal } from "../../http/support.ts";
import { after, outcome } from "../../support/calls.ts";

const retry = { retryDelays: [1] };
const LONG = "x".repeat(1_000_000);

for (const [name, { default: fetch, Request, Response }] of [["node-fetch 2", version2], ["node-fetch 3", version3]]) {
  Deno.test(`with ${name}, an abort after the headers fails the body and closes the connection`, async () => {
    const reads = [(response) => response.text(), (response) => text(response.body)];
    for (const read of reads) {
      for (const isReading of [true, false]) {
        await using server = await serve(half(200));
        const { signal, abort, listeners } = watchedSignal();
        const response = await createFetch({ fetch, timeout: 60_000 })(server.url, { signal });
        const early = isReading && outcome(read(response));
        abort();
        await until(() => server.seen[0].closed);
        assertEquals((await (early || outcome(read(response)))).error.name, "AbortError");
        assertEquals(listeners(), 0);
      }
    }
  });

  Deno.test(`with ${name}, a response keeps its class, its stream and its options, signal or not`, async () => {
    await using server = await serve((response, { url }) =>
      url === "/final" ? response.end(LONG) : answer(302, { location: "/final" })(response)
    );
    const { signal, listeners } = watchedSignal();
    for (const init of [{}, { signal }]) {
      const response = await createFetch({ fetch })(server.url, init);
      assertInstanceOf(response, Response);
      assertEquals(response.url, server.url + "final");
      assertEquals(response.redirected, true);
      assertEquals(response.headers.raw()["content-length"], ["1000000"]);
      assert(await text(response.body.pipe(new PassThrough())) === LONG);
      const limited = await createFetch({ fetch })(server.url, { ...init, size: 10 });
      assertEquals((await outcome(limited.text())).error.type, "max-size");
    }
    await until(() => listeners() === 0);
  });

  Deno.test(`with ${name}, a discarded response frees its connection, compressed or not`, async () => {
    const halfPacked = (response) =>
      response.writeHead(503, { "content-encoding": "gzip" }).write(gzipSync(LONG).subarray(0, 99));
    for (const options of [{}, { breaker: {} }, { retry: { ...retry, isBadResult: ({ ok }) => !ok } }]) {
      await using server = await serve(half(503), halfPacked, answer(200));
      assertEquals(await (await createFetch({ fetch, retry, ...options })(server.url)).text(), "body 200");
      await until(() => server.seen.every(({ closed }) => closed));
    }
  });

  Deno.test(`with ${name}, a hook may read a discarded response, or a clone of it`, async () => {
    for (const read of [(response) => response.text(), (response) => response.clone().text()]) {
      await using server = await serve((response) => response.writeHead(503).end(LONG), answer(200));
      let heard;
      const onEvent = ({ error }) => heard = read(error);
      assertEquals(await (await createFetch({ fetch, retry, onEvent })(server.url)).text(), "body 200");
      assert(await heard === LONG);
    }
  });

  Deno.test(`with ${name}, predicates read clones of a long body, and callers share it`, async () => {
    await using server = await serve((response) => response.end(LONG));
    const isBadResult = async (response) => await response.clone().text() !== LONG;
    const guarded = createFetch({ fetch, dedupe: true, retry: { isBadResult }, breaker: { isBadResult } });
    const [first, second, third] = await Promise.all([1, 2, 3].map(() => guarded(server.url)));
    third.body.destroy();
    assert(await first.text() === LONG);
    assert(await second.text() === LONG);
    assertEquals(server.seen.length, 1);
    await assertRejects(async () => await first.clone().text(), TypeError);
  });

  Deno.test(`with ${name}, bodyTimeout ends a stall, and buffer retries it`, async () => {
    await using server = await serve(half(200), half(200), half(200), answer(200));
    const response = await createFetch({ fetch, bodyTimeout: 100 })(server.url);
    await assertRejects(() => response.text(), TimeoutError);
    await assertRejects(() => createFetch({ fetch, buffer: { maxBytes: 3 } })(server.url), RangeError);
    assertEquals(
      await (await createFetch({ fetch, retry, buffer: true, timeout: 500 })(server.url)).text(),
      "body 200",
    );
    await until(() => server.seen.every(({ closed }) => closed));
  });

  Deno.test(`with ${name}, a slow reader is no stall`, async () => {
    await using server = await serve((response) => response.write("one"));
    const chunks = (await createFetch({ fetch, bodyTimeout: 500 })(server.url)).body[Symbol.asyncIterator]();
    assertEquals(String((await chunks.next()).value), "one");
    await after(700);
    server.seen[0].response.end("two");
    assertEquals(await text(chunks), "two");
  });

  Deno.test(`with ${name}, size limits the response and not the upload, and a 204 can be shared`, async () => {
    await using server = await serve((response) => response.writeHead(204).end());
    const guarded = createFetch({ fetch, dedupe: true });
    await guarded(new Request(server.url, { method: "PUT", body: "upload", size: 2 }));
    const responses = await Promise.all(Array.from({ length: 20 }, () => guarded(server.url)));
    assertEquals(await Promise.all(responses.map((response) => response.text())), Array(20).fill(""));
    assertEquals(server.seen.map(({ body }) => body), ["upload", ""]);
  });

  Deno.test(`a Request of ${name} that holds a form of form-data is refused for another fetch`, async () => {
    await using server = await serve(answer(200));
    const request = new Request(server.url, { method: "PUT", body: new FormStream() });
    await assertRejects(() => createFetch()(request), TypeError, "only its own node-fetch can send");
  });

  Deno.test(`with ${name}, a reset in mid-body fails the read`, async () => {
    await using server = await serve((response) => response.write("half"));
    const { signal, listeners } = watchedSignal();
    const reading = outcome((await createFetch({ fetch })(server.url, { signal })).text());
    drop(server.seen[0].response);
    assertEquals((await reading).error.name, "FetchError");
    assertEquals(listeners(), 0);
  });

  Deno.test(`with ${name}, a stream and a form of the form-data package are sent once, whole`, async () => {
    await using server = await serve(answer(503));
    function form() {
      const form = new FormStream();
      form.append("note", "streamed");
      return form;
    }
    const init = (body) => ({ method: "PUT", body });
    const calls = [
      [server.url, init(Readable.from(["streamed"]))],
      [server.url, init(form())],
      [new Request(server.url, init(form()))],
    ];
    for (const args of calls) {
      assertEquals(await (await createFetch({ fetch, retry })(...args)).text(), "body 503");
      assertEquals(server.seen.length, 1);
      assertMatch(server.seen.pop().body, /streamed/);
    }
  });
}
