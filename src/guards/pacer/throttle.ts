// What a pacer reads, by default, from the errors and responses of HTTP clients.

import { waitIn } from "../../internal/wait_headers.ts";

/** The places where the common SDKs put the status and the headers. */
interface HttpShaped {
  status?: unknown;
  statusCode?: unknown;
  headers?: unknown;
  responseHeaders?: unknown;
  response?: HttpShaped;
  $metadata?: { httpStatusCode?: unknown };
  $response?: HttpShaped;
}

/** What `read` finds in `result`. Anything can be thrown or returned, even a Proxy that refuses to be read. */
function readFrom<Found>(result: unknown, read: (shaped: HttpShaped) => Found): Found | undefined {
  try {
    return read(Object(result));
  } catch {
    return undefined;
  }
}

function statusOf({ status, statusCode, response, $metadata }: HttpShaped): unknown {
  const candidates = [status, statusCode, response?.status, response?.statusCode, $metadata?.httpStatusCode];
  return candidates.find((candidate) => typeof candidate === "number");
}

function waitOf({ headers, responseHeaders, response, $response }: HttpShaped): number | undefined {
  return [response?.headers, $response?.headers, responseHeaders, headers].map(waitIn).find((ms) => ms !== undefined);
}

/** The ms that the headers of an error or a response ask to wait. */
export function waitInHeaders(result: unknown): number | undefined {
  return readFrom(result, waitOf);
}

/** Whether `error` has a status that asks for fewer calls. A 503 that names no wait is an outage instead. */
export function hasThrottlingStatus(error: unknown, namesWait: () => boolean): boolean {
  const status = readFrom(error, statusOf);
  return status === 429 || status === 529 || (status === 503 && namesWait());
}
