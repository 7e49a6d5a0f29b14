/** The HTTP server that the demo calls, and the plain function that calls it. */

import { sleep } from "@aid/async";

/** What the server does with one request. */
export interface Reply {
  status: number;
  after: number;
  headers?: Record<string, string>;
}

export type GetUser = (id: number, init?: RequestInit) => Promise<unknown>;

export interface Server extends AsyncDisposable {
  /** How many requests have arrived. */
  readonly requests: number;
  /** Fetches a user from this server, with no guard. */
  getUser: GetUser;
}

/** Starts a server on a free loopback port, which asks `decide` how to answer each request. */
export function startServer(decide: () => Reply): Server {
  let requests = 0;
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    requests++;
    const { status, after, headers } = decide();
    const path = new URL(request.url).pathname;
    await sleep(after);
    return Response.json({ path }, { status, headers });
  });

  return {
    get requests() {
      return requests;
    },
    async getUser(id, init) {
      const response = await fetch(`http://127.0.0.1:${server.addr.port}/users/${id}`, init);
      const body = await response.json();
      const { ok, status, headers } = response;
      if (!ok) throw Object.assign(new Error(`HTTP ${status}`), { status, headers });
      return body;
    },
    [Symbol.asyncDispose]: () => server.shutdown(),
  };
}
