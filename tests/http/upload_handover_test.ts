/** The form in which an upload reaches `fetch`, which depends on whose `fetch` that is. */

import { Readable } from "node:stream";
import { assertEquals, assertInstanceOf, assertRejects, assertStrictEquals } from "@std/assert";
import { createFetch } from "../../src/http/mod.ts";
import { replace, spy } from "../support/calls.ts";
import { A, mock } from "./support.ts";

/** Not every runtime holds a streamed body to this rule of the standard. */
class StrictRequest extends Request {
  constructor(input, init) {
    if (init?.body instanceof ReadableStream && !init.duplex) throw new TypeError("duplex is required");
    super(input, init);
  }
}

/** The form of a package such as undici. */
class PackageForm {
  [Symbol.toStringTag] = "FormData";
  #fields = new Map();

  append(name, value) {
    this.#fields.set(name, value);
  }

  forEach(visit) {
    this.#fields.forEach(visit);
  }
}

Deno.test("a stream of Node's needs no duplex for a fetch of the user's, which may be node-fetch", async () => {
  using _ = replace(globalThis, "Request", StrictRequest);
  const [fetch, body] = [mock(200), Readable.from(["pay"])];
  await createFetch({ fetch })(A, { method: "POST", body });
  assertStrictEquals(fetch.calls[0][1].body, body);
});

Deno.test("a stream of Node's with no duplex is refused before it reaches the global fetch", async () => {
  using _request = replace(globalThis, "Request", StrictRequest);
  using _fetch = replace(globalThis, "fetch", mock(200));
  await assertRejects(() => createFetch()(A, { method: "POST", body: Readable.from(["pay"]) }), TypeError, "duplex");
  assertEquals(globalThis.fetch.calls, []);
});

Deno.test("another package's form is encoded for the global fetch, even if that is given as the option", async () => {
  for (const isGiven of [false, true]) {
    const fetch = mock(200);
    using _ = replace(globalThis, "fetch", fetch);
    const body = new PackageForm();
    body.append("user", "ada");
    await createFetch(isGiven ? { fetch } : {})(A, { method: "POST", body });
    const [, init] = fetch.calls[0];
    assertInstanceOf(init.body, Blob);
    assertEquals((await new Request(A, init).formData()).get("user"), "ada");
  }
});

Deno.test("an upload that is sent at once, and only once, is never copied", async () => {
  const fetch = mock(200);
  const body = Object.assign(new ArrayBuffer(8), { slice: spy(ArrayBuffer.prototype.slice) });
  await createFetch({ fetch })(A, { method: "POST", body });
  assertStrictEquals(fetch.calls[0][1].body, body);
  assertEquals(body.slice.calls, []);
});
