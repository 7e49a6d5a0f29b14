/** A `FormData` of another package, sent through the global `fetch`. */

import { assertEquals, assertStrictEquals } from "@std/assert";
import { createFetch } from "../../src/http/mod.ts";
import { replace } from "../support/calls.ts";
import { FormStream, LOCAL, OtherForm } from "./other_packages.ts";
import { bytes, mock } from "./support.ts";

Deno.test("the global fetch gets another package's form encoded, with its fields and files, on every attempt", async () => {
  const fetch = mock(503, 200);
  using _ = replace(globalThis, "fetch", fetch);
  const logo = { name: "logo.png", type: "image/png", arrayBuffer: () => Promise.resolve(bytes("pixels").buffer) };
  const body = new OtherForm([["title", "Hello"], ["logo", logo]]);
  await createFetch({ retry: { retryDelays: [0] } })(LOCAL, { method: "PUT", headers: { user: "ada" }, body });
  assertEquals(fetch.calls.length, 2);
  for (const args of fetch.calls) {
    const request = new Request(...args);
    assertEquals(request.method, "PUT");
    assertEquals(request.headers.get("user"), "ada");
    const form = await request.formData();
    assertEquals([...form.keys()], ["title", "logo"]);
    assertEquals(form.get("title"), "Hello");
    const file = form.get("logo");
    assertEquals(
      { name: file.name, type: file.type, content: await file.text() },
      { name: "logo.png", type: "image/png", content: "pixels" },
    );
  }
});

Deno.test("encoding another package's form keeps a Content-Type that the caller set", async () => {
  const fetch = mock(200);
  using _ = replace(globalThis, "fetch", fetch);
  const headers = { "Content-Type": "multipart/related" };
  await createFetch()(LOCAL, { method: "POST", headers, body: new OtherForm([["n", "1"]]) });
  assertEquals(new Headers(fetch.calls[0][1].headers).get("content-type"), "multipart/related");
});

Deno.test("the runtime's form, one of form-data and other lists of fields reach the global fetch unencoded", async () => {
  for (const body of [new FormData(), new FormStream(), new URLSearchParams("n=1")]) {
    const fetch = mock(200);
    using _ = replace(globalThis, "fetch", fetch);
    await createFetch()(LOCAL, { method: "POST", body });
    assertStrictEquals(fetch.calls[0][1].body.constructor, body.constructor);
  }
});
