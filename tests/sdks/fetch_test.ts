/** Real SDKs on top of `createFetch`, each with its own retries off, against loopback servers. */

import { assertEquals, assertGreater, assertGreaterOrEqual, assertRejects } from "@std/assert";
import { TimeoutError } from "@aid/async";
import { createFetch } from "@aid/async/http";
import { drop, half, serve, until } from "../http/support.ts";
import { load } from "./support/sdks.ts";
import { quota, startServer } from "./support/server.ts";

const { Anthropic } = load("@anthropic-ai/sdk");
const { Octokit } = load("@octokit/core");
const { default: ky } = load("ky");
const { OpenAI, toFile } = load("openai");

const PROMPT = { model: "dummy", max_tokens: 1, messages: [{ role: "user", content: "Hello" }] };
const retry = { retryDelays: [1] };

const json = (status, headers = {}) => (response) =>
  response.writeHead(status, { "content-type": "application/json", ...headers }).end(JSON.stringify({ id: "answer" }));

const openai = (baseURL, fetch) => new OpenAI({ baseURL, fetch, apiKey: "dummy", maxRetries: 0 });

/** Each makes one POST, and gives the body of the answer. */
const POSTS = {
  openai: (url, fetch) => openai(url, fetch).chat.completions.create(PROMPT),
  Anthropic: (baseURL, fetch) =>
    new Anthropic({ baseURL, fetch, apiKey: "dummy", maxRetries: 0 }).messages.create(PROMPT),
  async Octokit(url, fetch) {
    const client = new Octokit({ baseUrl: new URL(url).origin, request: { fetch } });
    return (await client.request("POST /issues", PROMPT)).data;
  },
  ky: (url, fetch) => ky.post(url, { fetch, json: PROMPT, retry: 0 }).json(),
};

for (const [name, post] of Object.entries(POSTS)) {
  Deno.test(`with pace, a POST of ${name} is sent again after a 429 and a 529, as late as it was told`, async () => {
    const told = { "retry-after-ms": "100" };
    await using server = await serve(json(429, told), json(529, told), json(200));
    assertEquals((await post(server.url, createFetch({ pace: { maxPause: 100 } }))).id, "answer");
    assertEquals(server.seen.map(({ body }) => JSON.parse(body)), [PROMPT, PROMPT, PROMPT]);
    assertGreaterOrEqual(server.seen[2].at - server.seen[0].at, 195);
  });

  Deno.test(`with pace, a POST of ${name} whose socket drops is sent once`, async () => {
    await using server = await serve(drop, json(200));
    await assertRejects(() => post(server.url, createFetch({ pace: true, retry })));
    assertEquals(server.seen.length, 1);
  });

  Deno.test(`a burst of POSTs of ${name} all pass a quota that it is not told`, async () => {
    await using server = await startServer(quota(10, 250, (ms) => ({ "retry-after-ms": String(ms) })));
    const fetch = createFetch({ pace: true, retry: { maxRetries: 4 } });
    await Promise.all(Array.from({ length: 30 }, () => post(server.url, fetch)));
    assertEquals(server.statuses.filter((status) => status === 200).length, 30);
    assertGreater(server.statuses.length, 30, "the quota refused some calls");
  });
}

Deno.test("openai sees the last refusal as its own error, and x-should-retry decides what is retried", async () => {
  await using server = await serve(json(500, { "x-should-retry": "true" }), json(429, { "x-should-retry": "false" }));
  await assertRejects(() => POSTS.openai(server.url, createFetch({ pace: true, retry })), OpenAI.RateLimitError);
  assertEquals(server.seen.length, 2);
});

Deno.test("an upload of openai is sent whole again after a 429", async () => {
  await using server = await serve(json(429, { "retry-after-ms": "1" }), json(200));
  const file = await toFile(new TextEncoder().encode("content"), "note.txt");
  // With no `Response` on its `fetch`, the SDK would fetch a `data:` URL to find that class.
  await openai(server.url, Object.assign(createFetch({ pace: { maxPause: 10 } }), { Response })).files.create({
    file,
    purpose: "batch",
  });
  assertEquals(server.seen.map(({ body }) => /filename="note.txt"[^]*content/.test(body)), [true, true]);
});

const event = (content) => `data: ${JSON.stringify({ choices: [{ delta: { content } }] })}\n\n`;
const firstEvent = (response) => response.writeHead(200, { "content-type": "text/event-stream" }).write(event("one"));

/** The words of a streamed completion. `onWord` runs after each, and ends the loop by returning `false`. */
async function stream(url, options, onWord) {
  const words = [];
  for await (
    const chunk of await openai(url, createFetch(options)).chat.completions.create({ ...PROMPT, stream: true })
  ) {
    words.push(chunk.choices[0].delta.content);
    if (onWord() === false) break;
  }
  return words;
}

Deno.test("a stream of openai is retried after a 429, and each event arrives as it is sent", async () => {
  await using server = await serve(json(429, { "retry-after-ms": "1" }), firstEvent);
  const rest = [event("two"), "data: [DONE]\n\n"];
  const words = await stream(server.url, { pace: true, bodyTimeout: 20_000 }, () => {
    const { response } = server.seen[1];
    response.write(rest.shift());
    if (rest.length === 0) response.end();
  });
  assertEquals(words, ["one", "two"]);
});

Deno.test("a stream of openai that stalls ends with bodyTimeout, and one that is left closes too", async () => {
  await using server = await serve(firstEvent);
  await assertRejects(() => stream(server.url, { bodyTimeout: 100 }, () => true), TimeoutError);
  assertEquals(await stream(server.url, {}, () => false), ["one"]);
  await until(() => server.seen.every(({ closed }) => closed));
});

Deno.test("Octokit waits out the 403 of a spent quota, and is refused at once by any other", async () => {
  const reset = Math.ceil(Date.now() / 1_000) + 1;
  const limits = (remaining) => ({ "x-ratelimit-remaining": remaining, "x-ratelimit-reset": String(reset) });
  await using server = await serve(json(403, limits("0")), json(200), json(403, limits("4999")));
  const client = new Octokit({ baseUrl: new URL(server.url).origin, request: { fetch: createFetch({ pace: true }) } });
  assertEquals((await client.request("GET /user")).data.id, "answer");
  assertGreaterOrEqual(server.seen[1].at, reset * 1_000 - 5);
  assertEquals((await assertRejects(() => client.request("GET /user"))).status, 403);
  assertEquals(server.seen.length, 3);
});

Deno.test("with buffer, ky gets a whole body after one that stalled", async () => {
  await using server = await serve(half(200), json(200));
  const fetch = createFetch({ buffer: true, bodyTimeout: 200, retry });
  assertEquals(await ky(server.url, { fetch, retry: 0 }).json(), { id: "answer" });
  await until(() => server.seen[0].closed);
});
