import { assertEquals, assertGreaterOrEqual, assertMatch } from "@std/assert";
import { answer, drop, half, hang, script, until } from "../http/support.ts";
import { openPage } from "./harness.ts";

const MODULE = "/browser/http.min.js";

/** Opens a page whose server plays one script per path, and whose `createFetch` is a global. */
async function open(routes) {
  const page = await openPage((request, response) => {
    // Chromium makes requests for one URL wait for each other's cache entry, and resends on a reused socket that drops.
    response.setHeader("cache-control", "no-store").setHeader("connection", "close");
    routes[request.url](request, response);
  });
  await page.evaluate(async (url) => void Object.assign(globalThis, await import(url)), MODULE);
  return page;
}

Deno.test("in Chromium, createFetch retries dropped sockets, half bodies and rate limits, but not a POST", async () => {
  const flaky = script(drop, half(503), answer(429, { "retry-after": "1" }), answer(200));
  const pay = script(answer(503));
  await using page = await open({ "/flaky": flaky, "/pay": pay });

  const bodies = await page.evaluate(async () => {
    const guarded = createFetch({ retry: { maxRetries: 3, retryDelays: [1] } });
    return [await (await guarded("/flaky")).text(), await (await guarded("/pay", { method: "post" })).text()];
  });

  assertEquals(bodies, ["body 200", "body 503"]);
  assertEquals(flaky.seen.length, 4);
  assertEquals(pay.seen.length, 1);
  assertGreaterOrEqual(flaky.seen[3].at - flaky.seen[2].at, 990);
  await until(() => flaky.seen[1].closed);
});

Deno.test("in Chromium, a relative URL is resolved at the call, and shares the breaker of its origin", async () => {
  const item = script(answer(500));
  await using page = await open({ "/first/item": item });

  const seen = await page.evaluate(async () => {
    const guarded = createFetch({ retry: { retryDelays: [1] }, breaker: { minCalls: 3, cooldown: 60_000 } });
    history.pushState(null, "", "/first/");
    const call = guarded("item");
    history.pushState(null, "", "/second/");
    const { status } = await call;
    return { status, nextError: await guarded(location.origin + "/first/item").catch((error) => error.code) };
  });

  assertEquals(seen, { status: 500, nextError: "BREAKER_OPEN" });
  assertEquals(item.seen.length, 3);
});

Deno.test("in Chromium, a timeout, a hedge and an abort after the headers each close their connection", async () => {
  const routes = { "/stall": script(hang), "/hedged": script(hang, answer(200)), "/half": script(half(200)) };
  await using page = await open(routes);

  const seen = await page.evaluate(async () => {
    const timedOut = await createFetch({ timeout: 1_000, retry: false })("/stall").catch((error) => error.code);
    const hedged = await (await createFetch({ hedge: { delay: 50 } })("/hedged", { cache: "no-store" })).text();
    const reasons = [];
    for (const method of ["text", "json", "arrayBuffer", "bytes", "blob"]) {
      const controller = new AbortController();
      const response = await createFetch({ timeout: 60_000 })("/half", { signal: controller.signal });
      const reads = [response.clone(), response].map((each) => each[method]().catch((error) => error.name));
      controller.abort();
      reasons.push(...await Promise.all(reads));
    }
    return { timedOut, hedged, abortReasons: [...new Set(reasons)] };
  });

  assertEquals(seen, { timedOut: "TIMED_OUT", hedged: "body 200", abortReasons: ["AbortError"] });
  await until(() => Object.values(routes).every(({ seen }) => seen.length && seen.every(({ closed }) => closed)));
});

Deno.test("in Chromium, deduped callers each get a response that looks like the browser's own", async () => {
  const final = script(answer(200, { "content-type": "text/x-note" }));
  const empty = script(answer(204));
  await using page = await open({
    "/moved": script(answer(302, { location: "/final" })),
    "/final": final,
    "/empty": empty,
  });

  const seen = await page.evaluate(async () => {
    const guarded = createFetch({ dedupe: true });
    const { signal } = new AbortController();
    const [cancelled, _idle, first, second] = await Promise.all(
      [["/moved"], ["moved"], [new Request("/moved")], [new URL("/moved", location.href), { signal }]]
        .map((args) => guarded(...args)),
    );
    await cancelled.body.cancel();
    const views = await Promise.all([first.clone(), first, second].map(async (response) => {
      const blob = await response.blob();
      const { url, redirected, type } = response;
      return { path: new URL(url).pathname, redirected, type, blobType: blob.type, text: await blob.text() };
    }));
    const bodiless = await Promise.all([guarded("/empty", { signal }), guarded("/empty")]);
    const opaque = await Promise.all([1, 2].map(() => guarded("/moved", { redirect: "manual", signal })));
    return {
      views,
      bodilessStatuses: bodiless.map(({ status }) => status),
      opaqueTypes: opaque.map(({ type }) => type),
    };
  });

  const view = { path: "/final", redirected: true, type: "basic", blobType: "text/x-note", text: "body 200" };
  assertEquals(seen.views, [view, view, view]);
  assertEquals(seen.bodilessStatuses, [204, 204]);
  assertEquals(seen.opaqueTypes, ["opaqueredirect", "opaqueredirect"]);
  assertEquals(final.seen.length, 1);
  assertEquals(empty.seen.length, 1);
});

Deno.test("in Chromium, bodies are replayed whole, and a Request keeps its referrer", async () => {
  const put = script(answer(503));
  await using page = await open({ "/put": put });

  await page.evaluate(async () => {
    const guarded = createFetch({ retry: { maxRetries: 1, retryDelays: [1] } });
    const form = new FormData();
    form.set("file", new Blob(["content"]), "note.txt");
    for (const body of ["content", new Blob(["content"]), new TextEncoder().encode("content"), form]) {
      await guarded("/put", { method: "PUT", body, referrer: "/from" });
      await guarded(new Request("/put", { method: "PUT", body, referrer: "/from" }));
    }
  });

  assertEquals(put.seen.length, 16);
  for (const { body, headers } of put.seen) {
    assertMatch(body, /^content$|filename="note.txt"[^]*content/);
    assertMatch(headers.referer, /\/from$/);
  }
});

Deno.test("in Chromium, a stalled body fails with a TimeoutError, and buffer and pace retry", async () => {
  const routes = {
    "/stall": script(half(200)),
    "/flaky": script(half(200), answer(200)),
    "/pay": script(answer(429, { "retry-after-ms": "20" }), answer(200)),
  };
  await using page = await open(routes);

  const seen = await page.evaluate(async () => {
    const codes = [];
    for (const init of [{}, { signal: new AbortController().signal }]) {
      const response = await createFetch({ bodyTimeout: 100 })("/stall", init);
      codes.push(
        ...await Promise.all([response.clone(), response].map((each) => each.text().catch(({ code }) => code))),
      );
    }
    const buffered = await createFetch({ buffer: true, bodyTimeout: 500 })("/flaky");
    const paid = await createFetch({ pace: true })(new Request("/pay", { method: "POST", body: "pay" }));
    return { codes, buffered: await buffered.text(), paid: await paid.text() };
  });

  assertEquals(seen, { codes: Array(4).fill("TIMED_OUT"), buffered: "body 200", paid: "body 200" });
  assertEquals(routes["/pay"].seen.map(({ body }) => body), ["pay", "pay"]);
  await until(() => Object.values(routes).every(({ seen }) => seen.every(({ closed }) => closed)));
});

Deno.test("in Chromium, which hides redirects, a redirected write is retried only if it is safe to repeat", async () => {
  const routes = {
    "/put": script(answer(307, { location: "/stored" })),
    "/stored": script(answer(503), answer(200)),
    "/pay": script(answer(303, { location: "/receipt" })),
    "/receipt": script(answer(429, { "retry-after-ms": "1" })),
  };
  await using page = await open(routes);

  const statuses = await page.evaluate(async () => {
    const guarded = createFetch({ retry: { retryDelays: [1] }, pace: true });
    const put = await guarded("/put", { method: "PUT", body: "note" });
    return { put: put.status, pay: (await guarded("/pay", { method: "POST" })).status };
  });

  assertEquals(statuses, { put: 200, pay: 429 });
  assertEquals(routes["/stored"].seen.map(({ body }) => body), ["note", "note"]);
  assertEquals(routes["/pay"].seen.length, 1);
});
