/** A runtime with no `Request`, such as Jest's jsdom. */

import { assertEquals, assertRejects } from "@std/assert";
import { createFetch } from "../../src/http/mod.ts";
import { replace } from "../support/calls.ts";
import { LOCAL } from "./other_packages.ts";
import { mock } from "./support.ts";

Deno.test("with Headers but no Request, a mock fetch is still guarded", async () => {
  const fetch = mock(503, 200);
  using _ = replace(globalThis, "Request", undefined);
  const init = { method: "POST", headers: { "idempotency-key": "1" }, cache: "no-store" };
  assertEquals((await createFetch({ fetch, retry: { retryDelays: [0] } })(LOCAL, init)).status, 200);
  assertEquals(fetch.calls, [[LOCAL, init], [LOCAL, init]]);
});

Deno.test("with neither Request nor Headers, a call that needs them asks for a polyfill", async () => {
  const fetch = mock(200);
  using _request = replace(globalThis, "Request", undefined);
  using _headers = replace(globalThis, "Headers", undefined);
  await assertRejects(
    () => createFetch({ fetch })(LOCAL, { cache: "no-store" }),
    TypeError,
    "fetch: this runtime has no Request and no Headers. Install a polyfill, such as whatwg-fetch",
  );
  assertEquals(fetch.calls.length, 0);
});
