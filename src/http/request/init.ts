import { isPlainObject } from "../../internal/objects.ts";

/** The members of `RequestInit` that a `Request` shows as they were given. */
export const SETTINGS = [
  "cache",
  "credentials",
  "integrity",
  "keepalive",
  "mode",
  "redirect",
  "referrer",
  "referrerPolicy",
] as const;

const OTHER_MEMBERS = ["method", "headers", "body", "signal", "duplex", "priority", "window"] as const;

/** A plain object stays one, for a `fetch` of the user's that spreads it. */
export function copyHeaders(headers: HeadersInit): HeadersInit {
  return isPlainObject(headers) ? { ...headers as Record<string, string> } : new Headers(headers);
}

/** Copies enumerable properties, and the standard's members wherever they are: `init` may be a `Request`. */
export function copyInit(given: Record<string, unknown>, request: Request | undefined): RequestInit {
  const init = { ...given };
  // `fetch` reads inherited options too. What a `Request` inherits are not options.
  if (!("url" in given)) {
    for (const name in given) init[name] ??= given[name];
  }
  let empty = true;
  for (const name of [...SETTINGS, ...OTHER_MEMBERS]) {
    const value = init[name] ?? given[name];
    if (value === undefined) continue;
    init[name] = value;
    empty = false;
  }
  // Any `init` resets the referrer of a `Request`, and ours is there even when the caller's was not.
  return request && empty ? { ...init, referrer: request.referrer, referrerPolicy: request.referrerPolicy } : init;
}
