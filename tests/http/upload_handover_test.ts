/** The form in which an upload reaches `fetch`, which depends on whose `fetch` that is. */

import { Buffer } from "node:buffer";
import { Readable } from "node:stream";
import { assertEquals, assertInstanceOf, assertRejects, assertStrictEquals } from "@std/assert";
import { createFetch } from "../../src/http/mod.ts";
import { replace, spy } from "../support/calls.ts";
import { A, answer, bytes, mock, serve } from "./support.ts";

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

/** Each makes a body, changes its text, and reads the text that a request has. */
const REUSED = {
  URLSearchParams: { make: () => new URLSearchParams(), set: (body, name) => body.set("user", name), read: userIn },
  FormData: { make: () => new FormData(), set: (body, name) => body.set("user", name), read: userIn },
  Uint8Array: { make: () => new Uint8Array(3), set: (body, name) => body.set(bytes(name)), read: textIn },
  ArrayBuffer: {
    make: () => new ArrayBuffer(3),
    set: (body, name) => new Uint8Array(body).set(bytes(name)),
    read: textIn,
  },
};

async function userIn(request) {
  return (await request.formData()).get("user");
}

function textIn(request) {
  return request.text();
}

for (const [kind, { make, set, read }] of Object.entries(REUSED)) {
  for (const place of ["the option", "the global"]) {
    Deno.test(`one ${kind} that is changed for each POST is sent as it was, by ${place} fetch that awaits first`, async () => {
      async function fetch(input, init) {
        await Promise.resolve();
        return new Response(await read(new Request(input, init)));
      }
      using _ = replace(globalThis, "fetch", fetch);
      const [guarded, body] = [createFetch(place === "the option" ? { fetch } : {}), make()];
      const answers = ["ada", "bob", "cyd"].map((name) => {
        set(body, name);
        return guarded(A, { method: "POST", body }).then((response) => response.text());
      });
      assertEquals(await Promise.all(answers), ["ada", "bob", "cyd"]);
    });
  }

  Deno.test(`over HTTP, the runtime's fetch takes a ${kind} before the caller can change it`, async () => {
    await using server = await serve(answer(200));
    const body = make();
    set(body, "ada");
    const call = createFetch()(server.url, { method: "POST", body });
    set(body, "bob");
    await (await call).text();
    const [{ headers, body: received }] = server.seen;
    assertEquals(await read(new Response(received, { headers })), "ada");
  });
}

Deno.test("the copy of a Buffer is a Buffer", async () => {
  const [fetch, body] = [mock(200), Buffer.from("pay")];
  const call = createFetch({ fetch })(A, { method: "POST", body });
  body.fill(0);
  await call;
  assertEquals(String(fetch.calls[0][1].body), "pay");
});

Deno.test("over HTTP, an upload that the runtime's fetch sends at once, and only once, is not copied", async () => {
  await using server = await serve(answer(200));
  async function copiesBy(fetch) {
    const body = bytes("pay").buffer;
    body.slice = spy(ArrayBuffer.prototype.slice);
    await (await fetch(server.url, { method: "POST", body })).text();
    return body.slice.calls.length;
  }
  // Node 20 makes its own copy in the same way.
  assertEquals(await copiesBy(createFetch()), await copiesBy(fetch));
});
