/** Resolves a URL against that of the page, if there is one. A polyfill's `Request` leaves that undone. */
export function absoluteUrl(url: string): URL {
  return new URL(url, (globalThis as { document?: { baseURI?: string } }).document?.baseURI);
}

/**
 * `new Request(input, init)`. Jest's jsdom has `Headers` but no `Request`, and there it gives the parts that the guards
 * read, so that a mock `fetch` can be guarded. `prefix` goes before an error's message.
 */
export function createRequest(input: unknown, prefix: string, init: RequestInit): Request {
  if (typeof Request === "function") return new Request(input as Request, init);
  if (typeof Headers !== "function") {
    throw new TypeError(
      `${prefix}this runtime has no Request and no Headers. Install a polyfill, such as whatwg-fetch`,
    );
  }
  return { url: absoluteUrl(String(input)).href, headers: new Headers(init.headers), body: null } as Request;
}
