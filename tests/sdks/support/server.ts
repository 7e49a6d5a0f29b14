/** The loopback server that the SDKs call. */

import { createServer } from "node:http";

/** Answers each request with the `{ status, headers }` that `decide` gives, and a JSON body that every SDK can read. */
export async function startServer(decide) {
  const statuses = [];
  const server = createServer((request, response) => {
    const { status, headers } = decide();
    const message = `Status ${status}`;
    statuses.push(status);
    request.resume();
    response.writeHead(status, { "content-type": "application/json", ...headers });
    response.end(JSON.stringify(status === 200 ? {} : { message, error: { message } }));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    /** The status of each answer so far. */
    statuses,
    async [Symbol.asyncDispose]() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}

/** Accepts `limit` requests in each window of `interval` ms. `headersFor(ms)` tells the rest how long it has to run. */
export function quota(limit, interval, headersFor) {
  let endsAt = 0;
  let used = 0;
  return () => {
    const now = Date.now();
    if (now >= endsAt) {
      endsAt = now + interval;
      used = 0;
    }
    return ++used <= limit ? { status: 200 } : { status: 429, headers: headersFor(endsAt - now) };
  };
}
