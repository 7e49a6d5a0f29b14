// Reads the headers of a response, whichever client it came from.

import { parseHttpDate } from "./http_date.ts";
import { isObject } from "./objects.ts";

/**
 * The value of a header, or "" if there is none. `headers` is anything with a `get`, or a plain record in any letter
 * case. `name` is in lower case.
 */
export function headerOf(headers: unknown, name: string): string {
  if (!isObject(headers)) return "";
  const value = "get" in headers && typeof headers.get === "function"
    ? headers.get(name)
    : Object.entries(headers).find(([key]) => key.toLowerCase() === name)?.[1];
  const first: unknown = Array.isArray(value) ? value[0] : value;
  // Node leaves the whitespace after a value, which is no part of it (RFC 9110, section 5.5).
  return typeof first === "string" || typeof first === "number" ? String(first).trim() : "";
}

/** The number in `text`, if that is digits with at most a fraction: no sign, exponent or unit. */
export function decimalOf(text: string): number | undefined {
  return /^\d+(\.\d+)?$/.test(text) ? Number(text) : undefined;
}

/** The time on the server's clock, which ours may not agree with, rounded down to a second. */
export function dateOf(headers: unknown): number | undefined {
  return parseHttpDate(headerOf(headers, "date"));
}
