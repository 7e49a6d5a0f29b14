import { reasonOf } from "../../core/cancel_signal.ts";
import type { CancelSource } from "../../core/cancel_source.ts";
import { isTimeout } from "../../core/errors.ts";
import { type BodyReader, type Caller, cancel } from "./body.ts";
import { Branch, type Chunk, type Lease, type SharedSource } from "./branch.ts";
import { type DirectRead, isDirectMethod } from "./direct_read.ts";
import { type Head, stallOf, withBody } from "./stand_in.ts";

/**
 * One body, read once, for any number of callers. `tee()` would not do: its `cancel()` waits for the other branch, its
 * branches share their chunks, and a chain of them is as deep as there are callers.
 */
export class SharedBody implements SharedSource {
  /** Whether the source has closed, has failed or is being read directly. */
  hasEnded = false;
  readonly #takeReader: () => BodyReader;
  readonly #request: CancelSource | undefined;
  #reader: BodyReader | undefined;
  /** It is there until the body is sealed. */
  #first: Chunk | undefined = {};
  readonly #leases = new Set<Lease>();
  #failure: unknown;

  /** `request` aborts the request that the body answers. */
  constructor(takeReader: () => BodyReader, request?: CancelSource) {
    this.#takeReader = takeReader;
    this.#request = request;
  }

  /**
   * A response like `model` with the whole body, which the caller's abort stops. It holds no other back. `direct` is
   * for the only response that will be made, and the source is then left alone until its stream is wanted.
   */
  respond(model: Head, caller: Caller | undefined, direct?: DirectRead): Response {
    const branch = new Branch(this, this.#first!, caller);
    this.#leases.add(branch.lease);
    const stream = new ReadableStream(branch as UnderlyingSource, { highWaterMark: 0 });
    if (!direct) this.#open();
    return withBody(model, stream, {
      onStreamWanted: () => {
        if (!this.hasEnded) this.#open();
      },
      stall: () => this.#stall(model),
      readWhole: (method, readStream) => {
        if (!direct || this.#reader || stream.locked || !isDirectMethod(method)) {
          return readStream().catch((error) => Promise.reject(this.#causeOf(error, model, caller)));
        }
        // This leaves the stream as reading it would, locked and used, and does not reach the source.
        this.hasEnded = true;
        cancel(stream.getReader());
        return direct(method);
      },
    });
  }

  /** Says that no more responses will be made. */
  seal(): void {
    this.#first = undefined;
    this.#cancelIfUnused();
  }

  read(chunk: Chunk): Promise<ReadableStreamReadResult<Uint8Array>> {
    return chunk.read ??= this.#open().read();
  }

  leave(lease: Lease, reason?: unknown): void {
    this.#leases.delete(lease);
    // A clone that a hook is reading would keep the connection open through a cancel.
    if (this.#cancelIfUnused(reason) && lease.signal?.aborted) this.#request?.abort(reason);
  }

  #open(): BodyReader {
    if (!this.#reader) {
      this.#reader = this.#takeReader();
      this.#reader.closed.then(() => this.#onEnd(), (error) => this.#onEnd(error));
    }
    return this.#reader;
  }

  /** Chromium replaces the error of a script's stream with "TypeError: Failed to fetch", and node-fetch wraps it. */
  #causeOf(error: unknown, model: Head, caller: Caller | undefined): unknown {
    if (caller?.signal.aborted) return reasonOf(caller.signal);
    return this.#stall(model) ?? error;
  }

  #stall(model: Head): unknown {
    return isTimeout(this.#failure) ? this.#failure : stallOf(model);
  }

  /** Returns whether it has cancelled. */
  #cancelIfUnused(reason?: unknown): boolean {
    if (this.#first || this.#leases.size > 0 || this.hasEnded) return false;
    cancel(this.#open(), reason);
    return true;
  }

  #onEnd(failure?: unknown): void {
    this.hasEnded = true;
    this.#failure = failure;
    for (const lease of this.#leases) lease.branch?.endIfCaughtUp();
  }
}

/** A response like `model` whose body comes from `reader`. */
export function withReader(model: Head, reader: BodyReader): Response {
  const body = new SharedBody(() => reader);
  const response = body.respond(model, undefined);
  body.seal();
  return response;
}
