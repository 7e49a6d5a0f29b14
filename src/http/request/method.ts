import { invalid } from "../../internal/check.ts";

/** The idempotent methods of RFC 9110, section 9.2.2. */
export const IDEMPOTENT: readonly string[] = ["GET", "HEAD", "OPTIONS", "TRACE", "PUT", "DELETE"];

/** A method is a token (RFC 9110, section 5.6.2). */
export function checkMethod(value: unknown, name: string): void {
  if (typeof value !== "string" || !/^[\w!#$%&'*+.^`|~-]+$/.test(value)) invalid(value, name, "an HTTP method");
}

/** Whether a request with this upper-case method only reads, and so has no body. */
export function isRead(method: string): boolean {
  return method === "GET" || method === "HEAD";
}

/** Whether a request with this upper-case method may change something on the server (RFC 9110, section 9.2.1). */
export function isWrite(method: string): boolean {
  return !isRead(method) && method !== "OPTIONS" && method !== "TRACE";
}
