// What holds only under jsdom, whose page is at a loopback address.

const { createFetch } = require("@aid/async/http");

test("with no Request, a relative URL is resolved against the page", async () => {
  const fetch = jest.fn().mockResolvedValue({ status: 200 });
  await createFetch({ fetch })("/users");
  expect([typeof Request, fetch.mock.calls[0][0]]).toEqual(["undefined", "http://127.0.0.1/users"]);
});

test("with whatwg-fetch, which has no streams, requests are retried and responses are shared", async () => {
  const polyfill = require("whatwg-fetch");
  Object.assign(globalThis, { Request: polyfill.Request, Response: polyfill.Response, Headers: polyfill.Headers });
  const statuses = [503, 200, 200];
  const fetch = jest.fn(() => Promise.resolve(new Response("body", { status: statuses.shift() })));
  const guarded = createFetch({ fetch, dedupe: true, retry: { retryDelays: [0] } });
  const { signal } = new AbortController();
  const responses = await Promise.all([guarded("/users"), guarded("/users", { signal })]);
  responses.push(await guarded(new Request("/users")));
  expect(await Promise.all(responses.map((response) => response.text()))).toEqual(["body", "body", "body"]);
  expect(fetch).toHaveBeenCalledTimes(3);
});
