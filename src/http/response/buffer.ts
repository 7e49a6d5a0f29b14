import { type Call, named } from "../../core/call.ts";
import { onAbort, reasonOf } from "../../core/cancel_signal.ts";
import { markRefusal } from "../../core/outcome.ts";
import { type BodyReader, cancel, checkChunk } from "./body.ts";

/** A body is longer than `buffer.maxBytes`. That says nothing of the server's health, and would happen again. */
export class BodyTooLongError extends RangeError {}

function checkSize(size: number, maxBytes: number, call: Call): void {
  if (size <= maxBytes) return;
  const message = `The response body is longer than buffer.maxBytes, which is ${maxBytes}`;
  throw markRefusal(new BodyTooLongError(named(call.name, message)), call);
}

/** Reads a body into memory, and gives a reader of that. If it fails or `call` aborts, the body is cancelled. */
export async function readIntoMemory(reader: BodyReader, maxBytes: number, call: Call): Promise<BodyReader> {
  const { signal } = call;
  const stopListening = signal && onAbort(signal, () => cancel(reader, reasonOf(signal)));
  try {
    const chunks: Uint8Array[] = [];
    let size = 0;
    while (true) {
      const { done, value } = await reader.read();
      call.throwIfAborted();
      if (done) return readerOfChunks(chunks);
      checkChunk(value);
      size += value.byteLength;
      checkSize(size, maxBytes, call);
      // A short chunk may be a view that keeps a much larger buffer alive.
      chunks.push(value.byteLength < value.buffer.byteLength ? new Uint8Array(value) : value);
    }
  } catch (error) {
    cancel(reader, error);
    throw error;
  } finally {
    stopListening?.();
  }
}

/** The chunks are enqueued one by one, since Node 20 takes quadratic time to empty a stream's queue. */
function readerOfChunks(chunks: Uint8Array[]): BodyReader {
  chunks.reverse();
  return new ReadableStream<Uint8Array>({
    pull: (controller) => chunks.length > 0 ? controller.enqueue(chunks.pop()!) : controller.close(),
  }).getReader();
}

/** Waits for the body of a polyfill's response, which has no stream. Its size can be checked only once it is all in. */
export async function readCloneIntoMemory(response: Response, maxBytes: number, call: Call): Promise<void> {
  // A test's mock of a response may have no `clone`.
  if (typeof response.clone !== "function" || response.bodyUsed) return;
  checkSize((await response.clone().arrayBuffer()).byteLength, maxBytes, call);
}
