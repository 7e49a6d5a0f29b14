/** The fast path that checks a common call without making a `Request`. */

import { assertEquals } from "@std/assert";
import { createFetch } from "../../src/http/mod.ts";
import { commonUrl } from "../../src/http/request/input.ts";
import { replace, spy } from "../support/calls.ts";
import { LOCAL } from "./other_packages.ts";
import { mock } from "./support.ts";

/** How many times a guarded call with these arguments runs `new Request`. */
async function requestsMadeBy(...args) {
  const construct = spy((target, given) => new target(...given));
  using _ = replace(globalThis, "Request", new Proxy(Request, { construct }));
  await createFetch({ fetch: mock(200) })(...args);
  return construct.calls.length;
}

Deno.test("a call with a web URL, a usual method, headers and a body makes no Request", async () => {
  for (const url of [LOCAL, "https://127.0.0.1/", new URL(LOCAL)]) assertEquals(await requestsMadeBy(url), 0);
  for (const method of ["GET", "HEAD"]) assertEquals(await requestsMadeBy(LOCAL, { method }), 0, method);
  for (const method of ["POST", "PUT", "PATCH", "DELETE"]) {
    assertEquals(await requestsMadeBy(LOCAL, { method, headers: { user: "ada" }, body: "pay" }), 0, method);
  }
});

Deno.test("a call with another method or option is checked by one Request", async () => {
  assertEquals(await requestsMadeBy(LOCAL, { method: "OPTIONS" }), 1);
  assertEquals(await requestsMadeBy(LOCAL, { method: "GET", redirect: "manual" }), 1);
});

Deno.test("commonUrl leaves credentials, other schemes and other kinds of input for Request to judge", () => {
  const inputs = [
    "http://ada@127.0.0.1/",
    "http://:secret@127.0.0.1/",
    `blob:${LOCAL}id`,
    { url: LOCAL + "request", toString: () => LOCAL },
  ];
  for (const input of inputs) assertEquals(commonUrl(input, "GET", {}), undefined, String(input));
});
