import { baseClassOf } from "../../internal/objects.ts";
import { isForeignRequest } from "./foreign.ts";

/** Methods that `new Request` is sure to accept. */
const COMMON_METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"];

/** Options that need no `Request` to check them. */
const COMMON_OPTIONS = ["method", "headers", "body"];

/** Resolves a URL against that of the page, if there is one. A polyfill's `Request` leaves that undone. */
export function absoluteUrl(url: string): URL {
  return new URL(url, (globalThis as { document?: { baseURI?: string } }).document?.baseURI);
}

/**
 * The URL of a call that `new Request` is sure to accept, or else `undefined`. `method` is in upper case, and the body
 * must be no stream. This spares most calls a `Request`, which shows in every HTTP row of the benchmark.
 */
export function commonUrl(input: unknown, method: string, init: RequestInit): URL | undefined {
  if (typeof input !== "string" && !(input instanceof URL)) return undefined;
  if (!COMMON_METHODS.includes(method) || !/^https?:\/\//.test(String(input))) return undefined;
  if (!Object.keys(init).every((name) => COMMON_OPTIONS.includes(name))) return undefined;
  try {
    // It throws for a bad name or value.
    if (init.headers !== undefined) new Headers(init.headers);
    const url = new URL(input);
    return url.username || url.password ? undefined : url;
  } catch {
    // `new Request` will give the runtime's own error.
    return undefined;
  }
}

/**
 * `new Request(input, init)`, with the class of `input` if that is another package's. Jest's jsdom has `Headers` but no
 * `Request`, and there it gives the parts that the guards read, so that a mock `fetch` can be guarded. `prefix` goes
 * before an error's message.
 */
export function createRequest(input: unknown, prefix: string, init: RequestInit): Request {
  if (isForeignRequest(input)) return new (baseClassOf(input, "clone") as typeof Request)(input, init);
  if (typeof Request === "function") return new Request(input as Request, init);
  if (typeof Headers !== "function") {
    throw new TypeError(
      `${prefix}this runtime has no Request and no Headers. Install a polyfill, such as whatwg-fetch`,
    );
  }
  return { url: absoluteUrl(String(input)).href, headers: new Headers(init.headers), body: null } as Request;
}
