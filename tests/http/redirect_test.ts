import { assertEquals, assertRejects } from "@std/assert";
import { TimeoutError } from "../../mod.ts";
import { createFetch } from "../../src/http/mod.ts";
import { replace, replaceGlobal, spy } from "../support/calls.ts";
import { isRuntimeFetch } from "../../src/http/runtime_fetch.ts";
import { hasPlainRedirects, WriteRedirects } from "../../src/http/request/redirects.ts";
import { A, answer, drop, half, hang, mock, reply, serve } from "./support.ts";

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

/** A server that redirects `/` with `status`, and whose `/target` plays `handlers` in turn. */
function moved(status, ...handlers) {
  return serve((response, { url }) => {
    if (url === "/") answer(status, { location: "/target" })(response);
    else (handlers.length > 1 ? handlers.shift() : handlers[0])(response);
  });
}

const REPEATABLE = [
  { method: "PUT", body: "x" },
  { method: "DELETE" },
  { method: "OPTIONS" },
  { method: "POST", body: "x", headers: { "idempotency-key": "1" } },
];

const FORMS = {
  "a URL": (url, init) => [url, init],
  "a Request": (url, init) => [new Request(url, init)],
};

for (const [form, argsOf] of Object.entries(FORMS)) {
  for (const status of [301, 302, 307, 308]) {
    Deno.test(`over HTTP, ${form} that is safe to repeat is retried after a ${status}`, async () => {
      for (const init of REPEATABLE) {
        await using server = await moved(status, answer(503), answer(200));
        assertEquals(await (await createFetch({ retry })(...argsOf(server.url, init))).text(), "body 200");
        const becomesGet = init.method === "POST" && status < 303;
        assertEquals(server.seen.at(-1).body, becomesGet ? "" : init.body ?? "");
        const attempt = [`${init.method} /`, `${becomesGet ? "GET" : init.method} /target`];
        assertEquals(sent(server), [...attempt, ...attempt]);
      }
    });
  }

  for (const status of [303, 307]) {
    Deno.test(`over HTTP, the credentials of ${form} follow a ${status} within their origin only`, async () => {
      const secrets = { authorization: "Bearer a", cookie: "id=1", "proxy-authorization": "Basic b" };
      await using home = await serve(
        answer(307, { location: "/near" }),
        (response) => answer(status, { location: away.url })(response),
        answer(200),
      );
      await using away = await serve(answer(307, { location: `${home.url}back` }));
      const init = { method: "PUT", body: "x", headers: { ...secrets, "x-trace": "1", "content-type": "text/x-note" } };
      await (await createFetch()(...argsOf(home.url, init))).text();
      const namesIn = ({ headers }) => Object.keys(init.headers).filter((name) => name in headers);
      const abroad = status === 303 ? ["x-trace"] : ["x-trace", "content-type"];
      assertEquals(namesIn(home.seen[1]), Object.keys(init.headers));
      assertEquals(namesIn(away.seen[0]), abroad);
      assertEquals(namesIn(home.seen[2]), abroad);
    });
  }
}

Deno.test("over HTTP, a 303 at the end of other redirects also ends the retries", async () => {
  await using server = await serve(answer(308, { location: "/new" }), answer(303, { location: "/done" }), answer(503));
  assertEquals(await (await createFetch({ retry })(server.url, { method: "DELETE" })).text(), "body 503");
  assertEquals(sent(server), ["DELETE /", "DELETE /new", "GET /done"]);
});

Deno.test("over HTTP, a request that changes nothing is retried even after a 303", async () => {
  await using server = await moved(303, answer(503), answer(200));
  assertEquals(await (await createFetch({ retry })(server.url, { method: "OPTIONS" })).text(), "body 200");
});

for (
  const [trouble, { handler, options }] of Object.entries({
    "drops the connection": { handler: drop, options: { retry } },
    "hangs past the timeout": { handler: hang, options: { retry, timeout: 1_000 } },
    "hangs past a hedge's delay": { handler: hang, options: { retry: false, hedge: { delay: 1_000 } } },
  })
) {
  Deno.test(`over HTTP, when the target of a 303 ${trouble}, only the target is asked again`, async () => {
    await using server = await moved(303, handler, answer(200));
    assertEquals(await (await createFetch(options)(server.url, { method: "PUT", body: "x" })).text(), "body 200");
    assertEquals(sent(server), ["PUT /", "GET /target", "GET /target"]);
  });
}

Deno.test("over HTTP, the response to a redirected write and its clone show where they came from", async () => {
  await using server = await moved(307, answer(200));
  for (const init of [{}, { signal: new AbortController().signal }]) {
    const response = await createFetch()(server.url, { method: "PUT", ...init });
    for (const each of [response.clone(), response]) {
      const seen = { url: each.url, redirected: each.redirected, text: await each.text() };
      assertEquals(seen, { url: `${server.url}target`, redirected: true, text: "body 200" });
    }
  }
  const direct = await createFetch()(`${server.url}target`, { method: "PUT" });
  await direct.text();
  assertEquals(direct.redirected, false);
});

Deno.test("over HTTP, a write's own redirect option stands, and a 3xx with no Location is the answer", async () => {
  await using server = await moved(307, answer(302));
  for (const argsOf of Object.values(FORMS)) {
    const send = (redirect) => createFetch({ retry })(...argsOf(server.url, { method: "PUT", redirect }));
    assertEquals(await (await send("manual")).text(), "body 307");
    await assertRejects(() => send("error"));
    assertEquals(await (await send("follow")).text(), "body 302");
  }
});

Deno.test("over HTTP, a write that is redirected in a circle or out of HTTP rejects, as with fetch", async () => {
  const guarded = createFetch({ retry: { canRetry: () => false } });
  await using circle = await serve(answer(307, { location: "/" }));
  await assertRejects(() => guarded(circle.url, { method: "PUT" }), TypeError, "more than 20 times");
  assertEquals(circle.seen.length, 21);
  await using astray = await serve(answer(303, { location: "data:,astray" }));
  await assertRejects(
    () => createFetch({ retry })(astray.url, { method: "PUT" }),
    TypeError,
    "cannot lead to a data: URL",
  );
  assertEquals(sent(astray), ["PUT /"]);
});

Deno.test("over HTTP, a Location in UTF-8 is read as such, and its escapes are kept", async () => {
  const head = "HTTP/1.1 307 Moved\r\nlocation: /café%2Fb\r\ncontent-length: 0\r\nconnection: close\r\n\r\n";
  await using server = await serve(({ socket }) => socket.end(head), answer(200));
  await (await createFetch()(server.url, { method: "PUT" })).text();
  assertEquals(sent(server), ["PUT /", "PUT /caf%C3%A9%2Fb"]);
});

Deno.test("over HTTP, a 303 is still seen when the guarded fetch has replaced the global one", async () => {
  await using server = await redirecting(answer(503));
  for (const options of [{ retry }, { retry, fetch }]) {
    using _ = replace(globalThis, "fetch", createFetch(options));
    await (await fetch(server.url, { method: "PUT" })).text();
    assertEquals(sent(server), ["PUT /", "GET /done"]);
  }
});

Deno.test("over HTTP, a fetch of the user's follows its own redirects, so its credentials stay at home", async () => {
  await using away = await serve(answer(503), answer(200));
  await using home = await serve(answer(307, { location: away.url }));
  const signing = spy((url, init) => fetch(url, { ...init, headers: { authorization: "Bearer a" } }));
  assertEquals(await (await createFetch({ retry, fetch: signing })(home.url, { method: "PUT" })).text(), "body 200");
  assertEquals(signing.calls, Array(2).fill([home.url, { method: "PUT" }]));
  assertEquals(away.seen.map(({ headers }) => headers.authorization), [undefined, undefined]);
});

Deno.test("over HTTP, where redirects are hidden, a write is retried if that is safe in any case", async () => {
  using _ = replaceGlobal("navigator", { userAgent: "Mozilla/5.0" });
  await using server = await moved(303, answer(503), answer(200));
  assertEquals(await (await createFetch({ retry })(server.url, { method: "PUT" })).text(), "body 200");
  assertEquals(sent(server), ["PUT /", "GET /target", "PUT /", "GET /target"]);
});

Deno.test("no wrapper of the runtime's fetch passes for it, whenever it was installed", () => {
  const real = globalThis.fetch;
  const wrappers = [{ fetch: (...args) => real(...args) }.fetch, real.bind(globalThis), new Proxy(real, {}), undefined];
  assertEquals(isRuntimeFetch(real), true);
  assertEquals(wrappers.filter(isRuntimeFetch), []);
});

Deno.test("over HTTP, options that are undefined leave a redirected Request as it is", async () => {
  await using server = await moved(307, answer(200));
  const request = new Request(server.url, { method: "PUT", body: "x", headers: { user: "ada" } });
  await (await createFetch()(request, { method: undefined, headers: undefined, body: undefined })).text();
  const { method, headers: { user }, body } = server.seen[1];
  assertEquals({ method, user, body }, { method: "PUT", user: "ada", body: "x" });
});

Deno.test("over HTTP, an empty Location is the answer, and a password in one goes nowhere", async () => {
  await using empty = await serve(answer(307, { location: "" }));
  assertEquals(await (await createFetch()(empty.url, { method: "PUT" })).text(), "body 307");
  await using away = await serve(answer(200));
  await using home = await serve(answer(307, { location: away.url.replace("//", "//ada:secret@") }));
  await (await createFetch()(home.url, { method: "PUT" })).text();
  assertEquals(away.seen[0].headers.authorization, undefined);
});

Deno.test("the redirects of a call with special options are left to fetch", () => {
  const special = [{ integrity: "sha256-x" }, { mode: "same-origin" }, { referrer: A }, { unix: "a" }, {
    maxRedirects: 1,
  }];
  assertEquals(special.filter((init) => hasPlainRedirects(init, undefined)), []);
  assertEquals(hasPlainRedirects({ referrer: "about:client", mode: "cors" }, new Request(A)), true);
});

Deno.test("a redirect can lead to HTTPS, has its body released, and keeps the network options of a Worker", async () => {
  const redirect = reply(307, { location: `${A}new` });
  const fetch = mock(redirect, 200);
  const request = Object.assign(new Request(A, { method: "DELETE" }), { cf: { cacheTtl: 5 } });
  await new WriteRedirects().send(fetch, request, {});
  const [url, { cf }] = fetch.calls[1];
  assertEquals({ url, cf, released: redirect.released }, { url: `${A}new`, cf: { cacheTtl: 5 }, released: true });
});
