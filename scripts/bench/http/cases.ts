/** The requests of the HTTP benchmark, and the clients that make them. */

type Client = (url: string, init?: RequestInit) => Promise<Response>;

export interface HttpCase {
  title: string;
  /** How many requests make one turn. */
  requests: number;
  /** The time limit that the clients other than bare `fetch` set. */
  timeout?: number;
  args(url: string): [input: string, init?: RequestInit];
}

const HEADERS = { "content-type": "application/json", authorization: "Bearer token" };
const UPLOAD = new Uint8Array(1024 * 1024);

export const HTTP_CASES: Record<string, HttpCase> = {
  get: { title: "GET", requests: 1_000, args: (url) => [url] },
  post: {
    title: "POST of JSON, with headers",
    requests: 1_000,
    args: (url) => [url, { method: "POST", headers: HEADERS, body: '{"name":"Ada"}' }],
  },
  signal: {
    title: "GET, with a signal and a timeout",
    requests: 1_000,
    timeout: 10_000,
    args: (url) => [url, { signal: new AbortController().signal }],
  },
  upload: { title: "POST of 1 MiB", requests: 50, args: (url) => [url, { method: "POST", body: UPLOAD }] },
};

/** Each imports what it needs itself, so that a process loads one library only. All keep their default retries. */
export const CLIENTS: Record<string, (timeout: number | undefined) => Promise<Client>> = {
  fetch: () => Promise.resolve(fetch),
  async ours(timeout) {
    const { createFetch }: typeof import("../../../src/http/mod.ts") = await import(
      new URL("../../../npm/esm/src/http/mod.js", import.meta.url).href
    );
    return createFetch({ timeout });
  },
  async ky(timeout) {
    const { default: ky } = await import("ky");
    return ky.create({ timeout: timeout ?? false });
  },
};
