import { parseHttpDate } from "./http_date.ts";

/** Node leaves the whitespace after a value, which is no part of it (RFC 9110, section 5.5). */
function field(headers: Headers, name: string): string {
  return headers.get(name)?.trim() ?? "";
}

/**
 * The wait, in ms, that `Retry-After` asks for (RFC 9110, section 10.2.3), or `undefined` if it is absent or malformed.
 */
export function retryAfter(headers: Headers | undefined): number | undefined {
  // A test's mock of a response may have none.
  if (typeof headers?.get !== "function") return;
  const value = field(headers, "retry-after");
  if (/^\d+$/.test(value)) return Number(value) * 1000;
  const time = parseHttpDate(value);
  if (time === undefined) return;
  // The date is on the server's clock, which ours may not agree with.
  return Math.max(0, time - (parseHttpDate(field(headers, "date")) ?? Date.now()));
}
