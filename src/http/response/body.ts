import { invalid } from "../../internal/check.ts";
import { kindOf } from "../../internal/objects.ts";
import { destroyStream, isNodeStream, toWebStream } from "./node_stream.ts";

/** The statuses that the Fetch standard gives no body, of those that reach a caller. */
const NULL_BODY = [101, 204, 205, 304];

/** A caller who can abort. */
export interface Caller {
  readonly signal: AbortSignal;
  /** The `Request` that the signal may belong to. In Node it follows its controller only while that `Request` lives. */
  readonly source: Request | undefined;
}

/** As much of a stream's reader as is needed to pass a body on. */
export type BodyReader = Pick<ReadableStreamDefaultReader<Uint8Array>, "read" | "cancel" | "closed">;

/** Whether `value` is a `ReadableStream`, of this realm or another. */
export function isStream(value: unknown): value is ReadableStream<Uint8Array> {
  return typeof ReadableStream === "function" &&
    (value instanceof ReadableStream || kindOf(value) === "ReadableStream");
}

/** Whether a standard `Response` with this status can have a body. */
export function allowsBody(status: number): boolean {
  return !NULL_BODY.includes(status);
}

/** Whether the body of `response` is of a kind that {@linkcode readerOf} can read. That of a polyfill is not. */
export function isStreamed({ body }: Response): boolean {
  return isStream(body) || (isNodeStream(body) && typeof ReadableStream === "function");
}

/** Whether `response` has such a body, and nobody has begun to read it. */
export function hasBody(response: Response): boolean {
  // node-fetch gives every response a stream, whatever its status.
  return isStreamed(response) && !isTaken(response) && (allowsBody(response.status) || isNodeStream(response.body));
}

/** Whether somebody has begun to read the body of a message, which then cannot be cloned. */
export function isTaken({ body, bodyUsed }: Body): boolean {
  return bodyUsed || (isNodeStream(body) ? body.readableFlowing !== null : body?.locked === true);
}

/** Takes the body of a response that {@linkcode hasBody}. */
export function readerOf({ body }: Response): BodyReader {
  return (isNodeStream(body) ? toWebStream(body) : body!).getReader();
}

/** Cancels a stream or its reader, which frees the connection behind it. A stream that is being read refuses. */
export async function cancel(source: Pick<BodyReader, "cancel"> | null, reason?: unknown): Promise<void> {
  try {
    await source?.cancel(reason);
  } catch {
    // Nobody waits for this body, so nobody needs to hear that it had failed.
  }
}

/** Cancels the body of a request or a response. One that a hook is reading is left to that hook. */
export function release(message: Body, reason?: unknown): void {
  const body = message?.body;
  if (!isNodeStream(body)) cancel(body, reason);
  else if (!isTaken(message)) destroyStream(body);
}

/** A `fetch` of the user's can put anything in its stream. */
export function checkChunk(chunk: unknown): void {
  if (!ArrayBuffer.isView(chunk)) invalid(chunk, "A chunk of a response body", "a Uint8Array");
}
