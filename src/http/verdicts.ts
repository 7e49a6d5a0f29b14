import { type ResponseTest, trackJudging } from "./judging.ts";
import type { FetchRetryOptions } from "./options.ts";

/** The statuses that say that the same request may succeed later. */
const TRANSIENT = [408, 429, 500, 502, 503, 504];

/** The codes with which Bun, and Node in the error's `cause`, refuse a request that `new Request` let through. */
const MALFORMED: unknown[] = [
  "ERR_INVALID_ARG_TYPE",
  "ERR_INVALID_ARG_VALUE",
  "UND_ERR_INVALID_ARG",
  "UND_ERR_NOT_SUPPORTED",
  "UND_ERR_REQ_CONTENT_LENGTH_MISMATCH",
];

/** Whether `fetch` rejected because of the request itself, such as a header that the runtime will not send. */
export function isMalformed(error: unknown): boolean {
  const { name, message, code, cause } = Object(error) as Error & { code?: unknown; cause?: { code?: unknown } };
  if (name !== "TypeError") return false;
  // Deno gives no code.
  return MALFORMED.includes(code ?? cause?.code) || message === "failed to parse header value";
}

export function isServerError(response: Response): boolean {
  return response.status >= 500;
}

/** Makes the test of whether a response is worth a retry. It gives a promise if `isBadResult` does. */
export function retryTest({ isBadResult, statuses }: FetchRetryOptions): ResponseTest {
  const listed = new Set(statuses ?? (isBadResult ? [] : TRANSIENT));
  return trackJudging((response) => listed.has(response.status) || (isBadResult?.(response) ?? false));
}
