// How long the headers of an HTTP response ask a client to wait.

import { parseHttpDate } from "./http_date.ts";
import { isObject } from "./objects.ts";

/** From these values on, a reset is a time since 1970: as a wait, either would be over 31 years. */
const LEAST_TIME_IN_SECONDS = 1e9;
const LEAST_TIME_IN_MS = 1e12;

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

function decimalOf(text: string): number | undefined {
  return /^\d+(\.\d+)?$/.test(text) ? Number(text) : undefined;
}

/** The ms until `time`. That is on the server's clock, which ours may not agree with. */
function until(time: number, headers: unknown): number {
  return Math.max(0, time - (parseHttpDate(headerOf(headers, "date")) ?? Date.now()));
}

/** The ms until the date that `Retry-After` names, if it names one. */
export function retryAfterDate(headers: unknown): number | undefined {
  const time = parseHttpDate(headerOf(headers, "retry-after"));
  return time === undefined ? undefined : until(time, headers);
}

/** The ms until a quota is renewed. Servers send this with every answer, so it counts only if none of it is left. */
function quotaReset(headers: unknown, prefix: string): number | undefined {
  const reset = decimalOf(headerOf(headers, `${prefix}-reset`));
  const remaining = decimalOf(headerOf(headers, `${prefix}-remaining`)) ?? 0;
  if (reset === undefined || remaining > 0) return undefined;
  if (reset < LEAST_TIME_IN_SECONDS) return reset * 1000;
  return until(reset < LEAST_TIME_IN_MS ? reset * 1000 : reset, headers);
}

/** The wait, in ms, that the headers of a refusal ask for, in any of the common ways. Malformed ones are ignored. */
export function waitIn(headers: unknown): number | undefined {
  const seconds = decimalOf(headerOf(headers, "retry-after"));
  return decimalOf(headerOf(headers, "retry-after-ms")) ??
    (seconds === undefined ? retryAfterDate(headers) : seconds * 1000) ??
    quotaReset(headers, "ratelimit") ??
    quotaReset(headers, "x-ratelimit");
}
