import { assertEquals } from "@std/assert";
import { delay } from "@std/async";
import { openPage } from "./harness.ts";

const MODULE = "/browser/async.min.js";

Deno.test("in Chromium, concurrent calls for one URL share one fetch", async () => {
  const requested = [];
  await using page = await openPage((request, response) => {
    requested.push(request.url);
    response.writeHead(200, { "cache-control": "no-store" }).end(`body of ${request.url}`);
  });

  const bodies = await page.evaluate(async (url) => {
    const { createDeduper } = await import(url);
    const read = createDeduper(async (path) => (await fetch(path)).text(), { keyFn: (path) => path });
    return Promise.all([read("/a"), read("/b"), read("/a"), read("/a")]);
  }, MODULE);

  assertEquals(bodies, ["body of /a", "body of /b", "body of /a", "body of /a"]);
  assertEquals(requested.sort(), ["/a", "/b"]);
});

Deno.test("in Chromium, a fetch is retried until the server recovers", async () => {
  let requests = 0;
  await using page = await openPage((_request, response) => {
    response.writeHead(++requests < 3 ? 503 : 200).end(`answer ${requests}`);
  });

  const body = await page.evaluate(async (url) => {
    const { createRetryer } = await import(url);
    const read = createRetryer(async () => {
      const response = await fetch("/flaky");
      if (!response.ok) throw new Error(`HTTP ${response.status}`);
      return response.text();
    }, { maxRetries: 5, retryDelays: [10] });
    return read();
  }, MODULE);

  assertEquals(body, "answer 3");
  assertEquals(requests, 3);
});

Deno.test("in Chromium, a fetch that stalls is timed out and its connection closed", async () => {
  const connection = Promise.withResolvers();
  await using page = await openPage((_request, response) => response.on("close", () => connection.resolve("closed")));

  const timedOut = await page.evaluate(async (url) => {
    const { CODE_TIMED_OUT, createTimekeeper } = await import(url);
    const read = createTimekeeper((path, init) => fetch(path, init), { timeout: 1_000, signalAt: 1 });
    return read("/stall").catch((reason) => reason === CODE_TIMED_OUT);
  }, MODULE);
  assertEquals(timedOut, true);

  const patience = new AbortController();
  const givenUp = delay(5_000, patience).then(() => "still open", () => {});
  assertEquals(await Promise.race([connection.promise, givenUp]), "closed");
  patience.abort();
});

Deno.test("in Chromium, an iframe's signals, errors, bodies and responses count as the page's own", async () => {
  let requests = 0;
  await using page = await openPage((request, response) => {
    if (request.method === "PUT") request.pipe(response.writeHead(++requests < 2 ? 503 : 200));
    else response.writeHead(200).write("a body that never ends");
  });

  const seen = await page.evaluate(async (url) => {
    const { createBatcher, sleep } = await import(url);
    const { createFetch } = await import("/browser/http.min.js");
    const frame = document.body.appendChild(document.createElement("iframe")).contentWindow;
    const guarded = createFetch({ fetch: (...args) => frame.fetch(...args), retry: { retryDelays: [0] } });
    const controller = new frame.AbortController();
    const endless = await guarded("/endless", { signal: controller.signal });
    const stopped = [sleep(60_000, controller.signal), endless.text()];
    controller.abort("stop");
    const batched = createBatcher(() => [new frame.Error("none")])(1);
    const [sleepError, bodyError, batchError] = (await Promise.allSettled([...stopped, batched])).map(({ reason }) =>
      String(reason)
    );
    const echoed = await (await guarded("/echo", { method: "PUT", body: new frame.Blob(["again"]) })).text();
    return { sleepError, bodyError, batchError, echoed };
  }, MODULE);

  assertEquals(seen, { sleepError: "stop", bodyError: "stop", batchError: "Error: none", echoed: "again" });
});
