import { reasonOf } from "../core/cancel_signal.ts";
import { kindOf } from "../internal/objects.ts";

/** The statuses that the Fetch standard gives no body, of those that reach a caller. */
const NULL_BODY = [101, 204, 205, 304];

/** What `new Response` accepts as a `statusText`. Servers send more. */
const REASON_PHRASE = /^[\t\x20-\x7e\x80-\xff]*$/;

const SHOWN = ["url", "redirected", "type", "status", "statusText", "ok"] as const;
const READERS = ["arrayBuffer", "blob", "bytes", "formData", "json", "text"] as const;

/** What a `Response` shows besides its body. */
export type Head = Pick<Response, (typeof SHOWN)[number] | "headers">;

/** Whether `value` is a `ReadableStream`, of this realm or another. */
export function isStream(value: unknown): value is ReadableStream<Uint8Array> {
  return typeof ReadableStream === "function" &&
    (value instanceof ReadableStream || kindOf(value) === "ReadableStream");
}

/** Whether `response` has a standard body that nobody has begun to read. */
export function hasBody(response: Response): boolean {
  return isStream(response.body) && !isTaken(response) && !NULL_BODY.includes(response.status);
}

/** Whether somebody has begun to read the body of `response`, which then cannot be cloned. */
export function isTaken({ body, bodyUsed }: Response): boolean {
  return bodyUsed || body?.locked === true;
}

/**
 * Cancels a body, which frees the connection behind it. One that a hook is reading refuses, and is left to that hook.
 */
export async function release(
  message: { body: Pick<ReadableStream, "cancel"> | null },
  reason?: unknown,
): Promise<void> {
  try {
    await message.body?.cancel(reason);
  } catch {
    // Nobody waits for this body, so nobody needs to hear that it had failed.
  }
}

/** Makes `response`, and every clone of it, show what only `fetch` can put in a `Response`, and fail as that would. */
function disguise(response: Response, model: Head, signal: AbortSignal | undefined): Response {
  const { prototype } = Response;
  const define = (name: string, value: unknown) =>
    Object.defineProperty(response, name, { value, configurable: true, writable: typeof value === "function" });
  for (const name of SHOWN) define(name, model[name]);
  if (signal) {
    // Chromium replaces the error of a stream that a script made with "TypeError: Failed to fetch".
    const blameAbort = (error: unknown) => Promise.reject(signal.aborted ? reasonOf(signal) : error);
    for (const name of READERS.filter((name) => name in prototype)) {
      define(name, () => prototype[name].call(response).catch(blameAbort));
    }
  }
  return define("clone", () => disguise(prototype.clone.call(response), model, signal));
}

/** A response like `model` that has `body` for its body. `signal` is what may abort `body`. */
export function withBody(
  model: Head,
  body: ReadableStream<Uint8Array> | null,
  signal: AbortSignal | undefined,
): Response {
  const { status, statusText, headers } = model;
  const init = {
    // RFC 9110, section 15: a status past 599 is to be handled as a server error.
    status: status > 599 ? 500 : status,
    statusText: REASON_PHRASE.test(statusText) ? statusText : "",
    headers,
  };
  return disguise(new Response(body, init), model, signal);
}
