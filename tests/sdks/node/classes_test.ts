/** The `Request` and `FormData` of each package, with the `fetch` of each. It runs on Node only. */

import { Agent } from "node:http";
import { assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { createFetch } from "@aid/async/http";
import * as nodeFetch3 from "node-fetch";
import * as nodeFetch2 from "node-fetch2";
import undici from "undici";
import { answer, half, serve, until } from "../../http/support.ts";
import { outcome, spy } from "../../support/calls.ts";

/**
 * A package's `fetch` takes another's `Request` for a malformed URL. So that no real `fetch` is given one, this fails
 * as it would: with the error of its own `Request` or, for node-fetch 2, with the one that it throws next.
 */
function checked({ fetch, Request, FormData }) {
  function checkedFetch(input, init) {
    if (typeof input === "string" || input instanceof Request) return fetch(input, init);
    return Promise.resolve().then(() => {
      new Request(input, init);
      throw new TypeError("Only absolute URLs are supported");
    });
  }
  return { fetch: checkedFetch, Request, FormData };
}

const PACKAGES = {
  "the runtime": { Request, FormData },
  undici: checked(undici),
  "node-fetch 2": checked({ ...nodeFetch2, fetch: nodeFetch2.default }),
  "node-fetch 3": checked({ ...nodeFetch3, fetch: nodeFetch3.default }),
};

const retry = { retryDelays: [1], maxRetries: 1 };

for (const [sender, { fetch }] of Object.entries(PACKAGES)) {
  for (const [maker, { Request }] of Object.entries(PACKAGES)) {
    Deno.test(`the fetch of ${sender} sends a Request of ${maker} whole, as often as it may`, async () => {
      await using server = await serve(answer(503));
      const guarded = createFetch({ fetch, retry });
      for (const [method, body, times] of [["PUT", "text", 2], ["GET", undefined, 2], ["POST", "text", 1]]) {
        for (const send of [guarded, createFetch({ fetch, retry })]) {
          const request = new Request(server.url, { method, body, headers: { user: "ada" } });
          assertEquals(await (await send(request)).text(), "body 503");
          const seen = server.seen.splice(0)
            .map(({ method, body, headers }) => [method, body, headers.user, headers["content-type"]]);
          assertEquals(seen, Array(times).fill([method, body ?? "", "ada", body && "text/plain;charset=UTF-8"]));
        }
      }
    });

    Deno.test(`the fetch of ${sender} heeds the signal and the redirect mode of a Request of ${maker}`, async () => {
      await using server = await serve(answer(302, { location: "/other" }), half(200));
      const guarded = createFetch({ fetch, dedupe: true });
      const moved = await guarded(new Request(server.url, { redirect: "manual" }));
      assertEquals(moved.status, 302);
      assertEquals(await moved.text(), "body 302");
      const controller = new AbortController();
      const reading = outcome((await guarded(new Request(server.url, { signal: controller.signal }))).text());
      controller.abort("stop");
      assertEquals(await reading, { error: "stop" });
      await until(() => server.seen[1].closed);
    });
  }
}

for (const name of ["undici", "node-fetch 3"]) {
  const { fetch, Request, FormData } = PACKAGES[name];

  Deno.test(`a form of ${name} is sent again whole, by its own fetch and by the runtime's`, async () => {
    await using server = await serve(answer(503));
    const body = new FormData();
    body.append("user", "ada");
    body.append("file", new Blob(["content"], { type: "text/x-note" }), "note.txt");
    const init = { method: "PUT", body };
    for (
      const guarded of [
        createFetch({ fetch, retry }),
        createFetch({ retry }),
        createFetch({ fetch: globalThis.fetch, retry }),
      ]
    ) {
      for (const args of [[server.url, init], [new Request(server.url, init)], [new Request(server.url), init]]) {
        await (await guarded(...args)).text();
        assertEquals(server.seen.length, 2);
        for (const { body, headers } of server.seen.splice(0)) {
          const form = await new Response(body, { headers }).formData();
          const file = form.get("file");
          assertEquals(form.get("user"), "ada");
          assertEquals(file.name, "note.txt");
          assertEquals(file.type, "text/x-note");
          assertEquals(await file.text(), "content");
        }
      }
    }
  });
}

Deno.test("a package's own Request reaches its fetch as one, with the agent that it carries", async () => {
  await using server = await serve(answer(200));
  const agent = new Agent();
  const fetch = spy(nodeFetch3.default);
  const guarded = createFetch({ fetch, dedupe: true });
  const requests = [{ agent }, {}].map((init) => new nodeFetch3.Request(server.url, init));
  await Promise.all(requests.map(async (request) => (await guarded(request)).text()));
  assertStrictEquals(fetch.calls[0][0].agent, agent);
  assertEquals(server.seen.length, 2);
});

Deno.test("a fetch is shown a Request that it does not know only once, and its other errors pass", async () => {
  await using server = await serve(answer(200));
  const fetch = spy(PACKAGES.undici.fetch);
  const guarded = createFetch({ fetch, retry: false });
  for (let count = 0; count < 2; count++) await (await guarded(new Request(server.url))).text();
  assertEquals(fetch.calls.map(([input]) => typeof input), ["object", "string", "string"]);

  const failing = spy(() => Promise.reject(new TypeError("fetch failed")));
  await assertRejects(() => createFetch({ fetch: failing })(new Request(server.url, { method: "POST" })), TypeError);
  assertEquals(failing.calls.length, 1);
});

Deno.test("the runtime's fetch follows a 307 with another package's Request, as it was at the call", async () => {
  await using server = await serve((response, { url }) =>
    (url === "/final" ? answer(200) : answer(307, { location: "/final" }))(response)
  );
  for (const { Request } of Object.values(PACKAGES)) {
    await (await createFetch()(new Request(server.url, { method: "PUT", body: "moved" }))).text();
    const body = new URLSearchParams("n=1");
    const call = createFetch()(new Request(server.url), { method: "POST", body });
    body.set("n", "2");
    await (await call).text();
    assertEquals(server.seen.splice(0).map(({ body }) => body), ["moved", "moved", "n=1", "n=1"]);
  }
});
