import { assertEquals, assertRejects } from "@std/assert";
import { TimeoutError } from "../../mod.ts";
import { createFetch } from "../../src/http/mod.ts";
import { answer, half, serve } from "./support.ts";

const retry = { retryDelays: [1] };

/** A server that answers 303, and whose target answers as `target` does. */
function redirecting(target) {
  return serve((response, { url }) => (url === "/done" ? target : answer(303, { location: "/done" }))(response));
}

const sent = (server) => server.seen.splice(0).map(({ method, url }) => `${method} ${url}`);

Deno.test("over HTTP, a write that was answered 303 is not sent again when the target fails", async () => {
  const writes = [{ method: "PUT", body: "x" }, { method: "DELETE" }, {
    method: "POST",
    headers: { "idempotency-key": "1" },
  }];
  await using server = await redirecting(answer(503));
  for (const init of writes) {
    assertEquals(await (await createFetch({ retry })(server.url, init)).text(), "body 503");
    assertEquals(sent(server), [`${init.method} /`, "GET /done"]);
  }
});

Deno.test("over HTTP, neither is it when the target throttles, or its body stalls in buffer", async () => {
  await using throttling = await redirecting(answer(429, { "retry-after-ms": "1" }));
  assertEquals(await (await createFetch({ pace: true })(throttling.url, { method: "POST" })).text(), "body 429");
  assertEquals(sent(throttling), ["POST /", "GET /done"]);

  await using stalling = await redirecting(half(200));
  const buffered = createFetch({ retry, buffer: true, bodyTimeout: 50 });
  await assertRejects(() => buffered(stalling.url, { method: "PUT" }), TimeoutError);
  assertEquals(sent(stalling), ["PUT /", "GET /done"]);
});

Deno.test("over HTTP, a read that was redirected is still retried", async () => {
  await using server = await redirecting(answer(503));
  await (await createFetch({ retry })(server.url)).text();
  assertEquals(sent(server), Array(3).fill(["GET /", "GET /done"]).flat());
});
