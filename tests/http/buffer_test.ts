import { gzipSync } from "node:zlib";
import { assertEquals, assertInstanceOf, assertRejects, assertStrictEquals } from "@std/assert";
import { inspect, TimeoutError } from "../../mod.ts";
import { createFetch } from "../../src/http/mod.ts";
import { outcome, outcomeWithin } from "../support/calls.ts";
import { advance, fakeTime, hasTimer } from "../support/time.ts";
import { A, answer, bytes, drop, half, mock, reply, serve, streaming, until, watchedSignal } from "./support.ts";

const retry = { retryDelays: [10] };
const reset = new TypeError("terminated");

/** A response that sends half its body at once, and after `ms` the rest, or else `error`. */
function inHalves(ms, error?) {
  const source = streaming();
  source.feed.enqueue(bytes("one "));
  if (ms === Infinity) return source;
  setTimeout(() => {
    if (error) return source.feed.error(error);
    source.feed.enqueue(bytes("two"));
    source.feed.close();
  }, ms);
  return source;
}

Deno.test("with buffer, a call resolves once its body is in, and holds its slot until then", async () => {
  using time = fakeTime();
  const fetch = mock(() => Promise.resolve(inHalves(100)));
  const guarded = createFetch({ fetch, buffer: true, limit: { concurrency: 1 } });
  const { value, at } = await outcomeWithin(time, 1_000, Promise.all([guarded(A), guarded(A)]));
  assertEquals(fetch.times, [0, 100]);
  assertEquals(at, 200);
  assertEquals([await value[0].clone().text(), await value[0].text()], ["one two", "one two"]);
});

Deno.test("with buffer, a body that stalls or breaks is cancelled and retried", async () => {
  for (const [options, ms] of [[{ timeout: 50 }, Infinity], [{ bodyTimeout: 50 }, Infinity], [{}, 50]]) {
    using time = fakeTime();
    const source = inHalves(ms, reset);
    const guarded = createFetch({ ...options, fetch: mock(source, 200), buffer: true, retry });
    const { value, at } = await outcomeWithin(time, 1_000, guarded(A));
    assertEquals(await value.text(), "body 200");
    assertEquals(at, 60);
    assertEquals(source.released, ms === Infinity);
    assertEquals(hasTimer(time), false);
  }
});

Deno.test("with buffer, a POST whose body breaks is not retried, and that counts against the breaker", async () => {
  using time = fakeTime();
  const fetch = mock(inHalves(50, reset));
  const guarded = createFetch({ fetch, buffer: true, pace: true, breaker: { minCalls: 1 } });
  assertStrictEquals((await outcomeWithin(time, 1_000, guarded(A, { method: "POST" }))).error, reset);
  assertEquals(fetch.calls.length, 1);
  assertEquals(inspect(guarded)[1].state, "open");
});

Deno.test("with buffer, a deadline, an abort and a hedge each stop a body that stalls", async () => {
  using time = fakeTime();
  const sources = [inHalves(Infinity), inHalves(Infinity), inHalves(Infinity)];
  const { signal, abort, listeners } = watchedSignal();
  setTimeout(() => abort("stop"), 50);
  const calls = [
    createFetch({ fetch: mock(sources[0]), buffer: true, deadline: 50 })(A),
    createFetch({ fetch: mock(sources[1]), buffer: true })(A, { signal }),
    createFetch({ fetch: mock(sources[2], 200), buffer: true, hedge: { delay: 50 } })(A),
  ].map(outcome);
  await advance(time, 50);
  const [late, aborted, hedged] = await Promise.all(calls);
  assertInstanceOf(late.error, TimeoutError);
  assertEquals(aborted.error, "stop");
  assertEquals(await hedged.value.text(), "body 200");
  assertEquals(listeners(), 0);
  assertEquals(sources.map(({ released }) => released), [true, true, true]);
});

Deno.test("a body past maxBytes is a RangeError that is not retried and does not count against the breaker", async () => {
  using time = fakeTime();
  const source = inHalves(Infinity);
  const fetch = mock(source, 200);
  const options = { fetch, name: "api", retry: { canRetry: () => true }, breaker: { minCalls: 1 } };
  const guarded = createFetch({ ...options, buffer: { maxBytes: 3 } });
  const { error } = await outcomeWithin(time, 1_000, guarded(A));
  assertInstanceOf(error, RangeError);
  assertEquals(error.message, "api: The response body is longer than buffer.maxBytes, which is 3");
  assertEquals(fetch.calls.length, 1);
  assertEquals(source.released, true);
  assertEquals(inspect(guarded)[1].state, "closed");
  assertEquals(await (await createFetch({ fetch, buffer: { maxBytes: 8 } })(A)).text(), "body 200");
});

Deno.test("maxBytes is 64 MiB by default", async () => {
  const chunk = new Uint8Array(2 ** 20);
  function sized(extra) {
    const source = streaming();
    for (let count = 0; count < 64; count++) source.feed.enqueue(chunk);
    source.feed.enqueue(new Uint8Array(extra));
    source.feed.close();
    return createFetch({ fetch: mock(source), buffer: {} })(A);
  }
  assertEquals((await sized(0)).status, 200);
  await assertRejects(() => sized(1), RangeError);
});

Deno.test("a buffered body serves predicates, every caller that shares it, and a refused retry", async () => {
  using time = fakeTime();
  const guarded = createFetch({
    fetch: mock(503),
    buffer: true,
    dedupe: true,
    breaker: { minCalls: 1 },
    retry: { ...retry, isBadResult: async (response) => await response.clone().text() === "body 503" },
  });
  const calls = Promise.all([guarded(A), guarded(A)]);
  await advance(time, 10);
  await advance(time, 10);
  assertEquals(await Promise.all((await calls).map((response) => response.text())), ["body 503", "body 503"]);
});

Deno.test("buffer passes on a response with no body or a mock, and measures a polyfill's", async () => {
  const polyfill = (size) => ({
    status: 200,
    clone: () => ({ arrayBuffer: () => Promise.resolve(new ArrayBuffer(size)) }),
  });
  const fetchOf = (source) => createFetch({ fetch: mock(source), buffer: { maxBytes: 4 } })(A);
  for (const source of [new Response(null, { status: 204 }), { status: 200 }, polyfill(4)]) {
    assertStrictEquals(await fetchOf(source), source);
  }
  await assertRejects(() => fetchOf(polyfill(5)), RangeError);
});

Deno.test("with buffer, a chunk that is not bytes fails the attempt", async () => {
  const source = streaming();
  source.feed.enqueue("text");
  await assertRejects(
    () => createFetch({ fetch: mock(source), buffer: true, retry: false })(A),
    TypeError,
    "Uint8Array",
  );
  assertEquals(source.released, true);
  assertEquals((await createFetch({ fetch: mock(reply()), buffer: false })(A)).pulls, 0);
});

Deno.test("over HTTP, buffer retries a body that stalls or breaks, and closes its connection", async () => {
  const breaks = (response) => response.writeHead(200, { "content-length": 8 }).write("half", () => drop(response));
  await using server = await serve(half(200), breaks, answer(200));
  const response = await createFetch({ buffer: true, bodyTimeout: 200, retry })(server.url);
  assertEquals(await response.text(), "body 200");
  assertEquals(response.url, server.url);
  assertEquals(server.seen.length, 3);
  await until(() => server.seen[0].closed);
});

Deno.test("over HTTP, maxBytes counts the bytes after decoding", async () => {
  const packed = gzipSync(new Uint8Array(100_000));
  await using server = await serve((response) => response.writeHead(200, { "content-encoding": "gzip" }).end(packed));
  await assertRejects(() => createFetch({ buffer: { maxBytes: 99_999 } })(server.url), RangeError);
  const response = await createFetch({ buffer: { maxBytes: 100_000 } })(server.url);
  assertEquals((await response.arrayBuffer()).byteLength, 100_000);
  assertEquals(server.seen.length, 2);
});

Deno.test("with buffer, a refusal whose body breaks is still waited out, and a POST retried", async () => {
  using time = fakeTime();
  const broken = () => {
    const source = streaming(429, { "retry-after": "2" });
    source.feed.error(reset);
    return Promise.resolve(source);
  };
  const fetch = mock(broken);
  const call = createFetch({ fetch, buffer: true, pace: true, retry: { maxRetries: 1 } })(A, { method: "POST" });
  const { value } = await outcomeWithin(time, 2_000, call);
  assertEquals(fetch.times, [0, 2_000]);
  assertEquals(value.status, 429);
  assertEquals(await outcome(value.text()), { error: reset });
});
