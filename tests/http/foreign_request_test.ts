/** A `Request` of another package, such as undici or node-fetch. */

import { assertEquals, assertFalse, assertInstanceOf, assertRejects, assertStrictEquals } from "@std/assert";
import { Readable } from "node:stream";
import { createFetch } from "../../src/http/mod.ts";
import { isForeignRequest } from "../../src/http/request/foreign.ts";
import { outcome, replace, spy } from "../support/calls.ts";
import { fakeTime, flush } from "../support/time.ts";
import { contentOf, FormStream, LOCAL, OtherRequest } from "./other_packages.ts";
import { bytes, mock } from "./support.ts";

const retry = { retryDelays: [0] };

Deno.test("a foreign Request is one that has the name and can be cloned, but is not the runtime's", () => {
  assertEquals(isForeignRequest(new OtherRequest(LOCAL)), true);
  assertEquals(isForeignRequest(new Request(LOCAL)), false);
  assertEquals(isForeignRequest(new Response()), false);
  assertEquals(isForeignRequest({ [Symbol.toStringTag]: "Request" }), false);
  assertEquals(isForeignRequest(LOCAL), false);
});

Deno.test("the global fetch gets another package's Request as a URL and the options that it sets, but for mode", async () => {
  const fetch = mock(200);
  using _ = replace(globalThis, "fetch", fetch);
  const settings = { method: "DELETE", redirect: "manual", keepalive: true, referrer: LOCAL, referrerPolicy: "origin" };
  const request = new OtherRequest(LOCAL, { ...settings, mode: "navigate", integrity: "", headers: { user: "ada" } });
  assertEquals((await createFetch()(request)).status, 200);
  const [[url, { headers, ...options }]] = fetch.calls;
  assertEquals(url, LOCAL);
  assertEquals(options, settings);
  assertEquals(headers.get("user"), "ada");
});

Deno.test("the global fetch gets the runtime's own Request as a Request", async () => {
  const fetch = mock(200);
  using _ = replace(globalThis, "fetch", fetch);
  await createFetch()(new Request(LOCAL));
  assertInstanceOf(fetch.calls[0][0], Request);
});

Deno.test("the global fetch gets the body of another package's Request as a Blob, on every attempt", async () => {
  for (const [method, attempts] of [["POST", 1], ["PUT", 2]]) {
    const fetch = mock(503, 200);
    using _ = replace(globalThis, "fetch", fetch);
    await createFetch({ retry })(new OtherRequest(LOCAL, { method, body: bytes("pay") }));
    assertEquals(fetch.calls.length, attempts);
    for (const [, { body }] of fetch.calls) {
      assertInstanceOf(body, Blob);
      assertEquals(await body.text(), "pay");
    }
  }
});

Deno.test("a body in init replaces that of another package's Request, as it was when the call was made", async () => {
  const fetch = mock(200);
  using _ = replace(globalThis, "fetch", fetch);
  const body = bytes("new");
  const call = createFetch()(new OtherRequest(LOCAL, { method: "POST", body: new FormStream() }), { body });
  body.fill(0);
  await call;
  assertEquals(fetch.calls[0][1].body, bytes("new"));
});

Deno.test("an abort while another package's Request is being unpacked sends nothing", async () => {
  using time = fakeTime();
  const fetch = mock(200);
  using _ = replace(globalThis, "fetch", fetch);
  const controller = new AbortController();
  const call = outcome(createFetch()(new OtherRequest(LOCAL), { signal: controller.signal }));
  controller.abort("enough");
  await flush(time);
  assertEquals(await call, { error: "enough" });
  assertEquals(fetch.calls.length, 0);
});

Deno.test("a Request of form-data is refused for the global fetch, with the name of the guard", async () => {
  const fetch = mock(200);
  using _ = replace(globalThis, "fetch", fetch);
  const request = new OtherRequest(LOCAL, { method: "PUT", body: new FormStream() });
  const error = await assertRejects(() => createFetch({ name: "api" })(request), TypeError);
  assertEquals(error.message, "api: fetch: only its own node-fetch can send a Request of form-data");
  assertEquals(fetch.calls.length, 0);
});

Deno.test("a Request of form-data goes to its own fetch once, and unread", async () => {
  const fetch = mock(503, 200);
  const body = new FormStream();
  const response = await createFetch({ fetch, retry })(new OtherRequest(LOCAL, { method: "PUT", body }));
  assertEquals(response.status, 503);
  const [[request, init]] = fetch.calls;
  assertInstanceOf(request, OtherRequest);
  assertStrictEquals(request.body, body);
  assertFalse("body" in init);
});

Deno.test("a package's fetch gets a body again as a Blob only if its Request had a standard stream", async () => {
  const cases = [
    [new Blob(["pay"]).stream(), Blob],
    [Readable.from([bytes("p"), bytes("ay")]), ArrayBuffer],
    [bytes("pay"), ArrayBuffer],
  ];
  for (const [body, Kind] of cases) {
    const fetch = mock(503, 200);
    await createFetch({ fetch, retry })(new OtherRequest(LOCAL, { method: "PUT", body }));
    assertEquals(fetch.calls.length, 2);
    for (const [request, init] of fetch.calls) {
      assertInstanceOf(request, OtherRequest);
      assertInstanceOf(init.body, Kind);
      assertEquals(await contentOf(init.body), "pay");
    }
  }
});

Deno.test("the size that a node-fetch Request allows its response does not limit a streamed upload", async () => {
  const fetch = mock(200);
  const body = Readable.from([bytes("longer than one byte")]);
  await createFetch({ fetch })(new OtherRequest(LOCAL, { method: "PUT", body, size: 1 }));
  assertEquals(await contentOf(fetch.calls[0][1].body), "longer than one byte");
});

Deno.test("where copying a Request tees its body, the caller's half is cancelled so that the source can close", async () => {
  class TeeingRequest {
    constructor(input) {
      Object.assign(this, input);
      [input.body, this.body] = input.body.tee();
    }

    clone() {
      return new TeeingRequest(this);
    }

    get [Symbol.toStringTag]() {
      return "Request";
    }
  }
  using time = fakeTime();
  const cancel = spy();
  const request = new TeeingRequest({ url: LOCAL, method: "POST", body: new ReadableStream() });
  request.body = new ReadableStream({ cancel });
  const fetch = mock(200);
  await createFetch({ fetch })(request);
  fetch.calls[0][0].body.cancel();
  await flush(time);
  assertEquals(cancel.calls.length, 1);
});

Deno.test("the body of a Request is left to the caller when init has another", async () => {
  const request = new OtherRequest(LOCAL, { method: "POST", body: new Blob(["kept"]).stream() });
  await createFetch({ fetch: mock(200) })(request, { body: "other" });
  assertEquals(await contentOf(request.body), "kept");
});

Deno.test("another package's Request is retried with any idempotent method, even TRACE, which the standard forbids", async () => {
  for (const method of ["GET", "HEAD", "OPTIONS", "TRACE", "PUT", "DELETE"]) {
    const fetch = mock(503, 200);
    assertEquals((await createFetch({ fetch, retry })(new OtherRequest(LOCAL, { method }))).status, 200, method);
  }
});
