/** Runs the README's first example as it is written, but against a server on loopback. */

import { assertEquals, assertInstanceOf, assertRejects } from "@std/assert";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { BreakerOpenError, inspect, QueueFullError } from "../../mod.ts";
import { ROOT } from "../../scripts/lib/project.ts";
import { outcome, replace } from "../support/calls.ts";

/** Serves the users in `.statuses`, and 404 for all others. `.getUser` is the example's, and `.requests` lists ids. */
async function setUp() {
  const statuses = new Map([["ada", 200]]);
  const requests: string[] = [];
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const id = decodeURIComponent(new URL(request.url).pathname.slice("/users/".length));
    requests.push(id);
    return Response.json({ id }, { status: statuses.get(id) ?? 404 });
  });
  const [, example] = readFileSync(join(ROOT, "README.md"), "utf8").match(/```js\n([^]*?)```/)!;
  const source = example
    .replace("https://example.com", `http://127.0.0.1:${server.addr.port}`)
    .replace("@aid/async", pathToFileURL(join(ROOT, "mod.ts")).href);
  assertEquals(source.match(/https?:\/\/[\w.]+/g), ["http://127.0.0.1"]);
  // The fragment makes it a new module, with guards of its own, even if the port was used before.
  const { getUser } = await import(`data:text/javascript,${encodeURIComponent(source)}#${crypto.randomUUID()}`);
  // With no jitter left, retries follow at once.
  const noBackoff = replace(Math, "random", () => 0);
  return {
    getUser,
    statuses,
    requests,
    snapshot: (name: string) => inspect(getUser).find(({ guard }) => guard === name),
    async [Symbol.asyncDispose]() {
      noBackoff[Symbol.dispose]();
      await server.shutdown();
    },
  };
}

/** Moves the clock on. Timers stay real, since the server and `fetch` need them. */
function aMinuteLater() {
  const { now } = Date;
  return replace(Date, "now", () => now() + 60_000);
}

const ADA = { status: 200, user: { id: "ada" } };

for (const status of [400, 403, 404, 410]) {
  Deno.test(`in the README's example, a ${status} costs one request and opens no breaker`, async () => {
    await using app = await setUp();
    const ids = Array.from({ length: 30 }, (_, index) => `nobody/${index}?`);
    for (const id of ids) {
      app.statuses.set(id, status);
      assertEquals(await app.getUser(id), { status, user: null });
    }
    assertEquals(app.requests, ids);
    assertEquals(await app.getUser("ada"), ADA);
  });

  Deno.test(`in the README's example, a user who now gives a ${status} is not served stale`, async () => {
    await using app = await setUp();
    await app.getUser("ada");
    app.statuses.set("ada", status);
    using _later = aMinuteLater();
    assertEquals(await app.getUser("ada"), { status, user: null });
  });
}

Deno.test("in the README's example, a user is served stale during an outage", async () => {
  await using app = await setUp();
  await app.getUser("ada");
  app.statuses.set("ada", 503);
  using _later = aMinuteLater();
  assertEquals(await app.getUser("ada"), ADA);
  assertEquals(app.requests.length, 1 + 4);
});

Deno.test("in the README's example, an outage is retried and then opens the breaker", async () => {
  await using app = await setUp();
  app.statuses.set("ada", 503);
  await assertRejects(() => app.getUser("ada"), Error, "HTTP 503");
  assertEquals(app.requests.length, 4);
  await outcome(app.getUser("ada"));
  const { error } = await outcome(app.getUser("ada"));
  assertInstanceOf(error, BreakerOpenError);
  assertEquals(error.cause.message, "HTTP 503");
});

Deno.test("in the README's example, the queue is bounded, and a full one is not retried", async () => {
  await using app = await setUp();
  const ends = await Promise.all(Array.from({ length: 1_100 }, (_, id) => outcome(app.getUser(String(id)))));
  assertEquals(ends.filter(({ error }) => error instanceof QueueFullError).length, 1_100 - 8 - 1_000);
  assertEquals(app.requests.length, 1_008);
});

Deno.test("in the README's example, the cache is bounded", async () => {
  await using app = await setUp();
  for (let round = 0; round < 11; round++) {
    await Promise.all(Array.from({ length: 1_000 }, (_, id) => app.getUser(`${round} ${id}`)));
  }
  assertEquals(app.snapshot("cacher"), { guard: "cacher", size: 10_000 });
});
