// A 303 says that a write is done, so it must not be sent again if the page that it names then fails. After any other
// redirect it may be. `fetch` does not tell which it has followed, so the redirects of such a write are followed here,
// by the rules of the Fetch standard's "HTTP-redirect fetch".

import { isWorkerd, userAgent } from "../../internal/host.ts";
import type { Fetch, FetchArgs } from "../options.ts";
import { release } from "../response/body.ts";
import { initOf } from "./foreign.ts";

const REDIRECTS = [301, 302, 303, 307, 308];

const MAX_REDIRECTS = 20;

const BODY_HEADERS = ["content-encoding", "content-language", "content-length", "content-location", "content-type"];

/** The headers that are meant for one origin only. */
const ORIGIN_HEADERS = ["authorization", "cookie", "host", "proxy-authorization"];

/** One request of a chain of redirects. Its `init` has no signal, since that belongs to one attempt. */
interface Hop {
  readonly url: string;
  readonly init: RequestInit;
}

/** Whether `redirect: "manual"` gives the redirect itself. A browser hides it. Node 20 has no `navigator`. */
export function showsRedirects(): boolean {
  return isWorkerd() || /^(Node\.js|Deno|Bun|$)/.test(userAgent());
}

/** Whether a call wants its redirects followed, and has no option that makes `fetch` follow them in a special way. */
export function hasPlainRedirects(init: RequestInit, request: Request | undefined): boolean {
  const option = (name: "integrity" | "mode" | "redirect" | "referrer") => init[name] ?? request?.[name];
  if ((option("redirect") ?? "follow") !== "follow" || option("integrity") || option("mode") === "same-origin") {
    return false;
  }
  // A redirect may limit the referrer. The last two are Bun's.
  return !String(option("referrer")).startsWith("http") && !("unix" in init) && !("maxRedirects" in init);
}

function hopOf(...[input, { signal: _, ...init }]: FetchArgs): Hop {
  if (typeof input === "string") return { url: input, init };
  // The `Request` was made with `init`, which adds only the body and options that are not standard. In a Worker, it
  // also carries options for the network.
  const { cf } = input as { cf?: object };
  return { url: input.url, init: { ...cf && { cf }, ...init, ...initOf(input) } };
}

/** Some runtimes give each byte of a header as one character, and servers do send UTF-8 in a `Location`. */
function decodeLocation(location: string): string {
  try {
    return decodeURIComponent(escape(location));
  } catch {
    return location;
  }
}

/** The request to which a redirect leads. It throws a `TypeError`, as `fetch` does, if that cannot be sent. */
function nextHop({ url, init }: Hop, status: number, location: string): Hop {
  const target = new URL(decodeLocation(location), url);
  if (target.protocol !== "http:" && target.protocol !== "https:") {
    throw new TypeError(`A redirect cannot lead to a ${target.protocol} URL`);
  }
  // `fetch` would refuse these, and put them in its error.
  target.username = target.password = "";
  const becomesGet = status === 303 || (status < 303 && init.method?.toUpperCase() === "POST");
  const headers = new Headers(init.headers);
  if (becomesGet) BODY_HEADERS.forEach((name) => headers.delete(name));
  if (target.origin !== new URL(url).origin) ORIGIN_HEADERS.forEach((name) => headers.delete(name));
  return { url: target.href, init: { ...init, headers, ...becomesGet && { method: "GET", body: null } } };
}

/** Makes `response` and its clones say that they come from a redirect, as those of `fetch` would. */
function markRedirected(response: Response): Response {
  const { clone } = response;
  return Object.defineProperties(response, {
    redirected: { value: true, configurable: true },
    clone: { value: () => markRedirected(clone.call(response)), configurable: true, writable: true },
  });
}

/** Follows the redirects of one write, in all of its attempts. Its body must be one that can be sent again. */
export class WriteRedirects {
  /** Gives where a 303 has led, or throws if that is nowhere. An attempt that begins after it goes straight there. */
  #seeOther: (() => Hop) | undefined;

  /** Whether the server has answered the write with a 303. */
  get isDone(): boolean {
    return this.#seeOther !== undefined;
  }

  /** Sends one attempt through `fetch`, and gives the response at the end of its redirects. */
  async send(fetch: Fetch, ...[input, init]: FetchArgs): Promise<Response> {
    const manual = { redirect: "manual", ...init.signal && { signal: init.signal } } as const;
    let hop = this.#seeOther?.();
    for (let followed = 0; followed <= MAX_REDIRECTS; followed++) {
      const response = await fetch(hop?.url ?? input, { ...hop?.init ?? init, ...manual });
      const location = REDIRECTS.includes(response?.status) ? response.headers.get("location") : null;
      if (!location) return hop ? markRedirected(response) : response;
      release(response);
      const from = hop ?? hopOf(input, init);
      if (response.status === 303) this.#seeOther ??= () => nextHop(from, 303, location);
      hop = nextHop(from, response.status, location);
    }
    throw new TypeError(`A request was redirected more than ${MAX_REDIRECTS} times`);
  }
}
