import {
  assert,
  assertEquals,
  assertGreaterOrEqual,
  assertMatch,
  assertRejects,
  assertStrictEquals,
} from "@std/assert";
import { BreakerOpenError, TimeoutError } from "../../mod.ts";
import { createFetch } from "../../src/http/mod.ts";
import { outcome } from "../support/calls.ts";
import { answer, bytes, drop, half, hang, serve, textOf, until, watchedSignal } from "./support.ts";

const retry = { retryDelays: [1] };
const stop = new Error("stop");

Deno.test("over HTTP, a dropped socket and a 503 are retried", async () => {
  await using server = await serve(drop, answer(503), answer(200));
  assertEquals(await (await createFetch({ retry })(server.url)).text(), "body 200");
  assertEquals(server.seen.length, 3);
});

Deno.test("over HTTP, a POST whose socket drops is sent once", async () => {
  await using server = await serve(drop);
  await assertRejects(() => createFetch({ retry })(server.url, { method: "POST", body: "pay" }));
  assertEquals(server.seen.map(({ body }) => body), ["pay"]);
});

Deno.test("over HTTP, a rate-limited request waits as long as the server asks", async () => {
  await using server = await serve(answer(429, { "retry-after": "1" }), answer(429, { "retry-after": "3600" }));
  assertEquals(await (await createFetch({ retry })(server.url)).text(), "body 429");
  assertEquals(server.seen.length, 2);
  assertGreaterOrEqual(server.seen[1].at - server.seen[0].at, 990);
});

Deno.test("over HTTP, a timeout or a deadline closes the connection", async () => {
  for (const limit of ["timeout", "deadline"]) {
    await using server = await serve(hang);
    // On a slow machine the time can run out before the request has arrived.
    for (let ms = 100; server.seen.length === 0; ms *= 2) {
      await assertRejects(() => createFetch({ retry: false, [limit]: ms })(server.url), TimeoutError);
    }
    await until(() => server.seen.every(({ closed }) => closed));
  }
});

Deno.test("over HTTP, the connection of a retried response with half a body is closed", async () => {
  await using server = await serve(half(503), answer(200));
  assertEquals(await (await createFetch({ retry })(server.url)).text(), "body 200");
  await until(() => server.seen[0].closed);
});

Deno.test("over HTTP, a hedge answers for a stalled request, whose connection is closed", async () => {
  await using server = await serve(hang, answer(200));
  assertEquals(await (await createFetch({ hedge: { delay: 20 } })(server.url)).text(), "body 200");
  await until(() => server.seen[0].closed);
});

Deno.test("over HTTP, a body that breaks half way fails the read and is not retried", async () => {
  await using server = await serve(half(200));
  const { signal, listeners } = watchedSignal();
  const response = await createFetch({ retry })(server.url, { signal });
  drop(server.seen[0].response);
  await assertRejects(() => response.text());
  assertEquals(server.seen.length, 1);
  assertEquals(listeners(), 0);
});

Deno.test("over HTTP, an abort closes the connection, before the headers or after", async () => {
  for (const handler of [hang, half(200)]) {
    await using server = await serve(handler);
    const { signal, abort, listeners } = watchedSignal();
    const call = createFetch({ timeout: 60_000 })(server.url, { signal });
    const read = outcome(call.then((response) => response.text()));
    await (handler === hang ? until(() => server.seen.length) : call);
    abort(stop);
    assertStrictEquals((await read).error, stop);
    await until(() => server.seen[0].closed);
    assertEquals(server.seen.length, 1);
    assertEquals(listeners(), 0);
  }
});

Deno.test("over HTTP, calls leave no listener on a long-lived signal", async () => {
  await using server = await serve(answer(503), answer(200), answer(204), answer(200));
  const { signal, listeners } = watchedSignal();
  const guarded = createFetch({ retry });
  for (const method of ["GET", "GET", "HEAD", "POST"]) {
    await (await guarded(server.url, { method, signal })).text();
    assertEquals(listeners(), 0, method);
  }
});

Deno.test("over HTTP, every kind of body is replayed whole, from init or from a Request", async () => {
  const form = new FormData();
  form.set("file", new Blob(["content"]), "note.txt");
  const kinds = [
    ["text", /^text$/],
    ["", /^$/],
    [bytes("buffer").buffer, /^buffer$/],
    [bytes("--view--").subarray(2, 6), /^view$/],
    [new DataView(bytes("--data--").buffer, 2, 4), /^data$/],
    [new Blob(["blob"], { type: "text/x-note" }), /^blob$/, /^text\/x-note/],
    [new URLSearchParams("a=1&b=2"), /^a=1&b=2$/, /^application\/x-www-form-urlencoded/],
    [form, /filename="note.txt"[^]*content/, /^multipart\/form-data; boundary=/],
    ["x".repeat(300_000), /^x{300000}$/],
  ];
  await using server = await serve(answer(503));
  const guarded = createFetch({ retry: { ...retry, maxRetries: 1 } });
  for (const [body, content, type] of kinds) {
    const init = { method: "PUT", body };
    for (const args of [[server.url, init], [new Request(server.url, init)], [new Request(server.url), init]]) {
      await (await guarded(...args)).text();
      const seen = server.seen.splice(0);
      assertEquals(seen.length, 2);
      for (const { method, headers, body: received } of seen) {
        assertEquals(method, "PUT");
        assertEquals(+(headers["content-length"] ?? 0), received.length);
        assertMatch(received, content);
        if (type) assertMatch(headers["content-type"], type);
        if (body === form) assert(received.includes(headers["content-type"].split("boundary=")[1].replaceAll('"', "")));
      }
    }
  }
});

Deno.test("over HTTP, a Request that is sent once keeps its length and type, and is used up", async () => {
  await using server = await serve(answer(503));
  const request = new Request(server.url, { method: "POST", body: new URLSearchParams("a=1") });
  await (await createFetch({ retry })(request)).text();
  const [{ body, headers }] = server.seen;
  assertEquals(server.seen.length, 1);
  assertEquals(body, "a=1");
  assertEquals(headers["content-length"], "3");
  assertEquals(request.bodyUsed, true);
  assertMatch(headers["content-type"], /^application\/x-www-form-urlencoded/);
});

Deno.test("over HTTP, a stream is sent once from init, and replayed from a Request that may be repeated", async () => {
  await using server = await serve(answer(503));
  const guarded = createFetch({ retry });
  const init = (method) => ({ method, body: new Blob(["streamed"]).stream(), duplex: "half" });
  const cases = [
    [[server.url, init("PUT")], 1],
    [[new Request(server.url, init("POST"))], 1],
    [[new Request(server.url, init("PUT"))], 3],
    [[new Request(server.url, init("PUT")), { signal: null }], 3],
  ];
  for (const [args, times] of cases) {
    assertEquals(await (await guarded(...args)).text(), "body 503");
    assertEquals(server.seen.splice(0).map(({ body }) => body), Array(times).fill("streamed"));
  }
});

Deno.test("over HTTP, shared responses and their clones keep url, redirected and type", async () => {
  await using server = await serve((response, { url }) =>
    (url === "/final" ? answer(200) : answer(302, { location: "/final" }))(response)
  );
  const view = async (response) => {
    const { url, redirected, type, status, statusText, ok } = response;
    return { url, redirected, type, status, statusText, ok, text: await response.text() };
  };
  const expected = await view(await fetch(server.url));
  assertEquals(expected.url, server.url + "final");
  assertEquals(expected.redirected, true);
  const guarded = createFetch({ dedupe: true });
  for (const response of await Promise.all([guarded(server.url), guarded(new Request(server.url))])) {
    const clone = response.clone();
    assertEquals([await view(response), await view(clone)], [expected, expected]);
  }
  assertEquals(server.seen.length, 4);
});

Deno.test("over HTTP, two users never get each other's response", async () => {
  await using server = await serve((response, { headers }) => response.end(headers.authorization));
  const guarded = createFetch({ dedupe: true });
  const users = ["ada", "bob", "ada", "bob", "ada"];
  const read = async (authorization) => (await guarded(server.url, { headers: { authorization } })).text();
  assertEquals(await Promise.all(users.map(read)), users);
  assertEquals(server.seen.length, 2);
});

Deno.test("over HTTP, a shared body streams to each caller, and its connection closes when all have left", async () => {
  await using server = await serve(half(200));
  const guarded = createFetch({ dedupe: true });
  for (const response of await Promise.all([guarded(server.url), guarded(server.url)])) {
    assertEquals(server.seen[0].closed, false);
    const reader = response.body.getReader();
    assertEquals(textOf((await reader.read()).value), "half");
    await reader.cancel();
  }
  await until(() => server.seen[0].closed);
});

Deno.test("over HTTP, a breaker opens for the server that fails and not for its neighbour", async () => {
  await using failing = await serve(answer(500));
  await using healthy = await serve(answer(200));
  const guarded = createFetch({ retry, breaker: { minCalls: 2, cooldown: 60_000 } });
  assertEquals(await (await guarded(failing.url)).text(), "body 500");
  await assertRejects(() => guarded(failing.url), BreakerOpenError);
  assertEquals(await (await guarded(healthy.url)).text(), "body 200");
  assertEquals(failing.seen.length, 2);
});

Deno.test("over HTTP, the body of a Request that may be repeated follows a redirect, and gains no type", async () => {
  await using server = await serve((response, { url }) =>
    (url === "/final" ? answer(200) : answer(307, { location: "/final" }))(response)
  );
  const request = new Request(server.url, { method: "PUT", body: bytes("moved") });
  assertEquals(await (await createFetch({ retry })(request)).text(), "body 200");
  const seen = server.seen.map(({ body, headers }) => ({ body, type: headers["content-type"] }));
  assertEquals(seen, Array(2).fill({ body: "moved", type: undefined }));
});

Deno.test("over HTTP, what the runtime refuses to send is not retried or held against the origin", async () => {
  await using server = await serve(answer(200));
  const inits = [
    { headers: { "transfer-encoding": "unknown" } },
    { headers: { expect: "100-continue" } },
    { headers: { note: "\x01" } },
    { tls: { ca: 1 } },
    { method: "PUT", body: (async function* () {})() },
  ];
  for (const init of inits) {
    const retries = [];
    const onEvent = (event) => retries.push(event);
    const guarded = createFetch({ retry: { ...retry, canRetry: () => true, onEvent }, breaker: { minCalls: 1 } });
    // Each runtime refuses some of these and sends the rest.
    await outcome(guarded(server.url, init).then((response) => response.text()));
    assertEquals(retries, []);
    assertEquals(await (await guarded(server.url)).text(), "body 200");
  }
});

Deno.test("over HTTP, whitespace after Retry-After is no part of it", async () => {
  const dates = { date: "Sun, 06 Nov 1994 08:49:37 GMT \t", "retry-after": "Sun, 06 Nov 1994 09:49:37 GMT " };
  for (const headers of [{ "retry-after": "3600 \t" }, dates]) {
    await using server = await serve(answer(429, headers));
    assertEquals(await (await createFetch({ retry })(server.url)).text(), "body 429");
    assertEquals(server.seen.length, 1);
  }
});

Deno.test("over HTTP, the empty body of a Request that may be repeated keeps its length", async () => {
  await using server = await serve(answer(200));
  await (await createFetch()(new Request(server.url, { method: "PUT", body: "" }))).text();
  assertEquals(server.seen[0].headers["content-length"], "0");
});

Deno.test("over HTTP, an abort closes the connection although a hook is reading a clone", async () => {
  await using server = await serve(half(200));
  let logged;
  const isBadResult = (response) => (logged = outcome(response.clone().text()), false);
  const { signal, abort } = watchedSignal();
  const response = await createFetch({ retry: { isBadResult } })(server.url, { signal });
  abort(stop);
  assertStrictEquals((await outcome(response.text())).error, stop);
  await until(() => server.seen[0].closed);
  assert("error" in await logged);
});
