/** A `fetch` of the user's that does not know the class of a `Request`, and takes it for a URL. */

import { assertEquals, assertInstanceOf, assertStrictEquals } from "@std/assert";
import { createFetch } from "../../src/http/mod.ts";
import { outcome } from "../support/calls.ts";
import { contentOf, LOCAL, OtherRequest } from "./other_packages.ts";
import { mock, reply } from "./support.ts";

const unknownRequest = () => new TypeError("Failed to parse URL from [object Request]");

/** A mock `fetch` that takes nothing but a URL. */
function urlsOnly() {
  return mock((input) => typeof input === "string" ? Promise.resolve(reply(200)) : Promise.reject(unknownRequest()));
}

const inputsOf = (fetch) => fetch.calls.map(([input]) => typeof input === "string" ? input : "a Request");

Deno.test("a Request that undici or node-fetch takes for a URL is sent again as a URL, which is no retry", async () => {
  const errors = [
    unknownRequest(),
    Object.assign(new TypeError("Invalid URL"), { input: "[object Request]" }),
    new TypeError("Only absolute URLs are supported"),
    new TypeError("Request with GET/HEAD method cannot have body"),
  ];
  for (const error of errors) {
    const fetch = mock(error, 200);
    assertEquals((await createFetch({ fetch, retry: false })(new Request(LOCAL))).status, 200);
    assertEquals(inputsOf(fetch), ["a Request", LOCAL]);
  }
});

Deno.test("a Request that fails in any other way is not sent again as a URL", async () => {
  for (const error of [new TypeError("fetch failed"), new Error("Cannot log [object Request]"), null]) {
    const fetch = mock(() => Promise.reject(error), 200);
    assertStrictEquals((await outcome(createFetch({ fetch, retry: false })(new Request(LOCAL)))).error, error);
    assertEquals(fetch.calls.length, 1);
  }
});

Deno.test("a call with a URL is not sent again for an error that would mean an unknown Request", async () => {
  const error = new TypeError("Only absolute URLs are supported");
  const fetch = mock(error, 200);
  assertStrictEquals((await outcome(createFetch({ fetch, retry: false })(LOCAL))).error, error);
  assertEquals(fetch.calls.length, 1);
});

Deno.test("later Requests of a class that fetch did not know are unpacked at once, and other classes are tried", async () => {
  const fetch = urlsOnly();
  const guarded = createFetch({ fetch });
  await guarded(new Request(LOCAL + "first"));
  await guarded(new Request(LOCAL + "second"));
  await guarded(new OtherRequest(LOCAL + "other"));
  assertEquals(inputsOf(fetch), ["a Request", LOCAL + "first", LOCAL + "second", "a Request", LOCAL + "other"]);
});

Deno.test("a fetch that does not know a Request gets its body as bytes, since it may not know a Blob either", async () => {
  for (const method of ["POST", "PUT"]) {
    const fetch = urlsOnly();
    await createFetch({ fetch })(new Request(LOCAL, { method, body: "pay", headers: { user: "ada" } }));
    const [, init] = fetch.calls.at(-1);
    assertEquals(init.method, method);
    assertEquals(init.headers.get("user"), "ada");
    assertInstanceOf(init.body, ArrayBuffer);
    assertEquals(await contentOf(init.body), "pay");
  }
});

Deno.test("a Request whose body fetch has used up is not sent again, and the call has that fetch's error", async () => {
  const error = unknownRequest();
  const fetch = mock((request) => request.text().then(() => Promise.reject(error)), 200);
  const call = createFetch({ fetch })(new Request(LOCAL, { method: "POST", body: "pay" }));
  assertStrictEquals((await outcome(call)).error, error);
  assertEquals(fetch.calls.length, 1);
});
