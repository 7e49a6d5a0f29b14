import { assertEquals, assertStrictEquals } from "@std/assert";
import { inspect, resetDeduper } from "../../mod.ts";
import { createFetch } from "../../src/http/mod.ts";
import { outcome, outcomeWithin, spy } from "../support/calls.ts";
import { fakeTime, flush } from "../support/time.ts";
import { A, B, bytes, deaf, mock, reply, slow, stall, streaming, textOf, until, watchedSignal } from "./support.ts";

const stop = new Error("stop");

/** Whether two concurrent calls, each given as its arguments, share one request. */
async function share(first, second, dedupe = true) {
  const fetch = mock(200);
  const guarded = createFetch({ fetch, dedupe });
  for (const response of await Promise.all([guarded(...first), guarded(...second)])) {
    assertEquals(await response.text(), "body 200");
  }
  return fetch.calls.length === 1;
}

function callers(source, ...inits) {
  const guarded = createFetch({ fetch: mock(source), dedupe: true });
  return Promise.all(inits.map((init) => guarded(A, init)));
}

Deno.test("dedupe is off by default, and shares only GET and HEAD", async () => {
  assertEquals(await share([A], [A], false), false);
  const fetch = mock(200);
  const plain = createFetch({ fetch });
  await Promise.all([plain(A), plain(A)]);
  assertEquals(fetch.calls.length, 2);
  for (const [method, shared] of [["GET", true], ["HEAD", true], ["OPTIONS", false], ["PUT", false], ["POST", false]]) {
    const init = { method, headers: { "idempotency-key": "1" } };
    assertEquals(await share([A, init], [A, init]), shared, method);
  }
});

Deno.test("dedupe shares calls that say the same thing in different ways", async () => {
  const agent = new WeakMap();
  const pairs = [
    [[A], [new URL("HTTPS://A.TEST:443")]],
    [[A], [new Request(A)]],
    [[A], [A, { method: "get", body: null, agent: undefined, signal: new AbortController().signal }]],
    [[A, { headers: { A: "1", b: "2" } }], [new Request(A, { headers: [["B", "2"], ["a", "1"]] })]],
    [[A, { redirect: "manual" }], [new Request(A, { redirect: "manual" })]],
    [[A, { agent, next: { tags: ["x"] } }], [A, { next: { tags: ["x"] }, agent }]],
  ];
  for (const [index, pair] of pairs.entries()) assertEquals(await share(...pair), true, `pair ${index}`);
});

Deno.test("dedupe keeps apart calls that differ in URL, method, any header or any option", async () => {
  for (const url of [B, A + "x", A + "?x", "http://a.test/"]) assertEquals(await share([A], [url]), false, url);
  const inits = [
    undefined,
    { method: "HEAD" },
    { headers: { authorization: "ada" } },
    { headers: { authorization: "bob" } },
    { headers: { cookie: "ada" } },
    { headers: { a: "1", b: "2" } },
    { headers: { a: '1"],["b","2' } },
    { credentials: "omit" },
    { cache: "no-store" },
    { redirect: "manual" },
    { referrer: A + "page" },
    { referrerPolicy: "origin" },
    { integrity: "sha256-x" },
    { mode: "same-origin" },
    { tenant: 1 },
    { tenant: "1" },
    { tenant: null },
    { tls: { cert: "ada" } },
    { tls: { cert: "bob" } },
    { agent: new WeakMap() },
    { agent: new WeakMap() },
    { lookup() {} },
    { lookup() {} },
    { [Symbol.for("tenant")]: 1 },
  ];
  for (const [index, first] of inits.entries()) {
    for (const second of inits.slice(index + 1)) assertEquals(await share([A, first], [A, second]), false, `${index}`);
  }
  for (const init of [{ headers: { authorization: "ada" } }, { redirect: "manual" }, { cache: "no-store" }]) {
    assertEquals(await share([new Request(A)], [new Request(A, init)]), false);
  }
});

Deno.test("dedupe does not share a call with an option that it cannot compare", async () => {
  for (const init of [{ tls: { check() {} } }, { hooks: [() => {}] }, { id: Symbol() }, { [Symbol()]: 1 }]) {
    assertEquals(await share([A, init], [A, init]), false);
  }
});

Deno.test("dedupe shares the retries and the error, and nothing once the headers have come", async () => {
  using time = fakeTime();
  const fetch = mock(503, 200, stop);
  const guarded = createFetch({ fetch, dedupe: true });
  const { value } = await outcomeWithin(time, 1_000, Promise.all([guarded(A), guarded(A)]));
  assertEquals(fetch.calls.length, 2);
  assertEquals(inspect(guarded)[0], { guard: "deduper", size: 0 });
  const failed = await outcomeWithin(time, 1_000, Promise.all([outcome(guarded(A)), outcome(guarded(A))]));
  for (const { error } of failed.value) assertStrictEquals(error, stop);
  assertEquals(fetch.calls.length, 5);
  assertEquals(await Promise.all(value.map((response) => response.text())), ["body 200", "body 200"]);
});

Deno.test("a caller that never reads, cancels or aborts does not hold up the rest", async () => {
  const source = streaming();
  const { signal, abort } = watchedSignal();
  const [cancels, aborts, idle, reads] = await callers(source, {}, { signal }, {}, {});
  await cancels.body.cancel();
  abort(stop);
  for (let chunk = 0; chunk < 100; chunk++) source.feed.enqueue(new Uint8Array(10_000));
  source.feed.close();
  assertEquals((await reads.arrayBuffer()).byteLength, 1_000_000);
  assertStrictEquals((await outcome(aborts.text())).error, stop);
  assertEquals((await idle.arrayBuffer()).byteLength, 1_000_000);
});

Deno.test("the first caller may cancel before the others have their responses", async () => {
  const guarded = createFetch({ fetch: mock(200), dedupe: true });
  const first = guarded(A).then((response) => response.body.cancel());
  assertEquals(await (await guarded(A, { signal: new AbortController().signal })).text(), "body 200");
  await first;
});

Deno.test("a shared body is released when its last reader leaves, and not before", async () => {
  const source = streaming();
  const { signal, abort } = watchedSignal();
  const [first] = await callers(source, {}, { signal });
  await first.body.cancel();
  assertEquals(source.released, false);
  abort();
  assertEquals(source.released, true);
});

Deno.test("what one caller does to its chunks or headers does not reach another", async () => {
  const [first, second] = await callers(reply(200, { note: "original" }), {}, {});
  (await first.body.getReader().read()).value.fill(0);
  first.headers.set("note", "changed");
  assertEquals(await second.text(), "body 200");
  assertEquals(second.headers.get("note"), "original");
});

Deno.test("every caller gets the part of a shared body that came, and then its error", async () => {
  const source = streaming();
  const readers = (await callers(source, {}, {})).map((response) => response.body.getReader());
  source.feed.enqueue(bytes("half"));
  assertEquals(textOf((await readers[0].read()).value), "half");
  source.feed.error(stop);
  assertStrictEquals((await outcome(readers[0].read())).error, stop);
  assertEquals(textOf((await readers[1].read()).value), "half");
  assertStrictEquals((await outcome(readers[1].read())).error, stop);
});

Deno.test("a caller that aborted a read keeps its own reason when the shared body then fails", async () => {
  const source = streaming();
  const { signal, abort } = watchedSignal();
  const [first, second] = await callers(source, { signal }, {});
  const left = outcome(first.text());
  await until(() => source.pulls === 1);
  abort("left");
  source.feed.error(stop);
  assertEquals(await left, { error: "left" });
  assertStrictEquals((await outcome(second.text())).error, stop);
});

Deno.test("each caller of a shared response with no body gets its own", async () => {
  const responses = await callers(new Response(null, { status: 204 }), {}, {}, {});
  assertEquals(new Set(responses).size, 3);
  assertEquals(responses.map(({ status }) => status), [204, 204, 204]);
});

Deno.test("thousands of callers can share one response", async () => {
  const responses = await callers(200, ...Array(2_000).fill({}));
  assertEquals(new Set(await Promise.all(responses.reverse().map((each) => each.text()))), new Set(["body 200"]));
});

Deno.test("the first caller's abort does not stop a request that another shares", async () => {
  using time = fakeTime();
  const fetch = mock(slow(10, 200));
  const guarded = createFetch({ fetch, dedupe: true });
  const { signal, abort } = watchedSignal();
  const [first, second] = [outcome(guarded(A, { signal })), guarded(A)];
  abort(stop);
  assertStrictEquals((await first).error, stop);
  assertEquals(await (await outcomeWithin(time, 10, second)).value.text(), "body 200");
  assertEquals(fetch.calls.length, 1);
});

Deno.test("when every caller has left, the request is aborted, and the next call starts anew", async () => {
  using time = fakeTime();
  const late = reply();
  const fetch = mock(deaf(10, late), 201);
  const guarded = createFetch({ fetch, dedupe: true });
  const both = [watchedSignal(), watchedSignal()];
  for (const { signal } of both) outcome(guarded(A, { signal }));
  for (const { abort } of both) abort(stop);
  assertStrictEquals(fetch.calls[0][1].signal.reason, stop);
  assertEquals((await outcomeWithin(time, 10, guarded(A))).value.status, 201);
  assertEquals(late.released, true);
});

Deno.test("a joined event names the URL and nothing of the headers", async () => {
  const onEvent = spy();
  const guarded = createFetch({ fetch: mock(200), dedupe: true, onEvent });
  await Promise.all([1, 2].map(() => guarded(A, { headers: { authorization: "secret" } })));
  assertEquals(onEvent.calls, [[{ type: "joined", guard: "deduper", key: A }]]);
});

Deno.test("resetDeduper lets go of the requests for one URL, or of all", async () => {
  using time = fakeTime();
  const fetch = mock(stall);
  const guarded = createFetch({ fetch, dedupe: true });
  for (const url of [A, B]) guarded(url);
  assertEquals([resetDeduper(guarded, A), resetDeduper(guarded, A)], [true, false]);
  for (const url of [A, B]) guarded(url);
  await flush(time);
  assertEquals(fetch.calls.map(([url]) => url), [A, B, A]);
  assertEquals(resetDeduper(guarded), true);
  assertEquals(inspect(guarded)[0].size, 0);
});

Deno.test("a response whose body a hook has read still answers every caller", async () => {
  const retry = { retryDelays: [0], onEvent: (event) => event.error.text() };
  const guarded = createFetch({ fetch: mock(503), dedupe: true, retry, breaker: { minCalls: 1 } });
  const responses = await Promise.all([guarded(A), guarded(A)]);
  assertEquals(responses.map(({ status }) => status), [503, 503]);
});
