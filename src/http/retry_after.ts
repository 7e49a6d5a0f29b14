import { headerOf, retryAfterDate } from "../internal/wait_headers.ts";

/**
 * The wait, in ms, that `Retry-After` asks for (RFC 9110, section 10.2.3), or `undefined` if it is absent or malformed.
 */
export function retryAfter(headers: Headers | undefined): number | undefined {
  const value = headerOf(headers, "retry-after");
  return /^\d+$/.test(value) ? Number(value) * 1000 : retryAfterDate(headers);
}
