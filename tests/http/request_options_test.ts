/** Which options of a call reach `fetch`, and which tell two calls apart. */

import { assertEquals, assertFalse, assertNotEquals } from "@std/assert";
import { createFetch } from "../../src/http/mod.ts";
import { dedupeKey } from "../../src/http/request/dedupe_key.ts";
import { LOCAL, OtherRequest } from "./other_packages.ts";
import { mock } from "./support.ts";

Deno.test("a Request that serves as init passes on its options, and not its URL or its methods", async () => {
  const fetch = mock(200);
  await createFetch({ fetch })(LOCAL, new Request(LOCAL + "other", { redirect: "manual" }));
  const [[, init]] = fetch.calls;
  assertEquals(init.redirect, "manual");
  for (const name of ["url", "clone"]) assertFalse(name in init, name);
});

Deno.test("the referrer of a Request is repeated in init only if the caller gave no option that resets it", async () => {
  const fetch = mock(200);
  const guarded = createFetch({ fetch });
  const referral = { referrer: LOCAL + "page", referrerPolicy: "origin" };
  await guarded(new OtherRequest(LOCAL, referral));
  await guarded(new OtherRequest(LOCAL, referral), { method: "HEAD" });
  assertEquals(fetch.calls.map(([, init]) => init), [referral, { method: "HEAD" }]);
});

Deno.test("the Requests of a Worker have the same dedupe key only if their cf options match", () => {
  const keyOf = (width) => dedupeKey("GET", new OtherRequest(LOCAL, { cf: { image: { width } } }), {});
  assertEquals(keyOf(100), keyOf(100));
  assertNotEquals(keyOf(100), keyOf(200));
});

Deno.test("an unknown option that is undefined does not keep two calls from sharing a request", async () => {
  const fetch = mock(200);
  const guarded = createFetch({ fetch, dedupe: true });
  await Promise.all([guarded(LOCAL), guarded(LOCAL, { dispatcher: undefined })]);
  assertEquals(fetch.calls.length, 1);
});
