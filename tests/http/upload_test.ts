/** How the body of a call is checked, read and kept for another attempt. */

import { assertEquals, assertInstanceOf, assertStrictEquals } from "@std/assert";
import { Readable } from "node:stream";
import { createFetch } from "../../src/http/mod.ts";
import { Outgoing } from "../../src/http/request/outgoing.ts";
import { readWhole, replayableCopy, standInFor } from "../../src/http/request/upload.ts";
import { FormStream, LOCAL, OtherForm, OtherRequest } from "./other_packages.ts";
import { bytes, mock, textOf, watchedSignal } from "./support.ts";

const retry = { retryDelays: [0] };

function put(init) {
  return new Outgoing(LOCAL, undefined, { method: "PUT", ...init }, { method: "PUT", prefix: "", hasOwnFetch: true });
}

Deno.test("a write with no body is given none on any attempt", async () => {
  for (const args of [[LOCAL, { method: "DELETE" }], [new Request(LOCAL, { method: "DELETE" })]]) {
    const fetch = mock(503, 200);
    await createFetch({ fetch, retry })(...args);
    assertEquals(fetch.calls.map(([, init]) => init.body), [undefined, undefined]);
  }
});

Deno.test("a File is sent again", async () => {
  const fetch = mock(503, 200);
  const body = new File(["pay"], "pay.txt");
  assertEquals((await createFetch({ fetch, retry })(LOCAL, { method: "PUT", body })).status, 200);
  assertStrictEquals(fetch.calls[1][1].body, body);
});

Deno.test("a subclass of the runtime's FormData is sent again, with the fields that it had", async () => {
  class Signup extends FormData {}
  const body = new Signup();
  body.append("user", "ada");
  const fetch = mock(503, 200);
  await createFetch({ fetch, retry })(LOCAL, { method: "PUT", body });
  assertEquals(fetch.calls.map(([, init]) => [...init.body]), [[["user", "ada"]], [["user", "ada"]]]);
});

Deno.test("a form of form-data, or of a subclass from another package, has no copy to send again", () => {
  class Signup extends OtherForm {}
  assertEquals(replayableCopy(new FormStream()), undefined);
  assertEquals(replayableCopy(new Signup([["user", "ada"]])), undefined);
});

Deno.test("a detached buffer cannot be kept for another attempt", () => {
  const body = bytes("gone");
  structuredClone(body, { transfer: [body.buffer] });
  assertStrictEquals(put({ body }).keepForReplay(), false);
});

Deno.test("the Request that describes a call has its method and headers, and leaves out a body in init", () => {
  const { method, headers, body } = put({ headers: { user: "ada" }, body: "pay" }).request;
  assertEquals({ method, user: headers.get("user"), body }, { method: "PUT", user: "ada", body: null });
});

Deno.test("a stream or an async iterable is checked as a stream, and any other body as bytes", () => {
  async function* chunks() {}
  assertInstanceOf(standInFor(new ReadableStream(), "body", false), ReadableStream);
  assertInstanceOf(standInFor(chunks(), "body", false), ReadableStream);
  assertInstanceOf(standInFor("pay", "body", false), Uint8Array);
});

Deno.test("a stream of Node's is checked as bytes for a fetch of the user's, which may need no duplex", () => {
  assertInstanceOf(standInFor(Readable.from([]), "body", true), Uint8Array);
  assertInstanceOf(standInFor(Readable.from([]), "body", false), ReadableStream);
});

Deno.test("reading a Request's body under a signal gives all of it, and leaves no listener", async () => {
  for (const body of [new Blob(["pay"]).stream(), Readable.from([bytes("pay")]), bytes("pay")]) {
    const { signal, listeners } = watchedSignal();
    assertEquals(textOf(await readWhole(new OtherRequest(LOCAL, { method: "PUT", body }), signal)), "pay");
    assertEquals(listeners(), 0);
  }
});
