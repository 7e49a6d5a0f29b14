// How long the headers of an HTTP response ask a client to wait. Malformed ones are ignored.

import { dateOf, decimalOf, headerOf } from "./headers.ts";
import { parseHttpDate } from "./http_date.ts";
import { lastReset, quotasIn } from "./quota_headers.ts";

/**
 * The ms that `retry-after-ms` asks for, or else `Retry-After` (RFC 9110, section 10.2.3), which may have a fraction.
 */
export function retryAfter(headers: unknown): number | undefined {
  const ms = decimalOf(headerOf(headers, "retry-after-ms"));
  if (ms !== undefined) return ms;
  const value = headerOf(headers, "retry-after");
  const seconds = decimalOf(value);
  if (seconds !== undefined) return Math.round(seconds * 1000);
  const time = parseHttpDate(value);
  return time === undefined ? undefined : Math.max(0, time - (dateOf(headers) ?? Date.now()));
}

/**
 * The wait, in ms, that a refusal asks for. Quotas are reported with every answer, so those with some left are skipped.
 */
export function waitIn(headers: unknown): number | undefined {
  return retryAfter(headers) ?? lastReset(quotasIn(headers).filter(({ remaining = 0 }) => remaining === 0));
}
