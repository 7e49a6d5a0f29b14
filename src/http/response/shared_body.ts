import { onAbort, reasonOf } from "../../core/cancel_signal.ts";
import { isTimeout } from "../../core/errors.ts";
import { type BodyReader, type Caller, cancel, checkChunk } from "./body.ts";
import { type DirectRead, isDirectMethod } from "./direct_read.ts";
import { type Head, withBody } from "./stand_in.ts";

/** One chunk of the body. Each links only to the next, so a chunk is freed once every branch has passed it. */
interface Chunk {
  read?: Promise<ReadableStreamReadResult<Uint8Array>>;
  next?: Chunk;
}

/**
 * One body, read once, for any number of callers. `tee()` would not do: its `cancel()` waits for the other branch, its
 * branches share their chunks, and a chain of them is as deep as there are callers.
 */
export class SharedBody {
  /** Whether the source has closed, has failed or is being read directly. No read of it waits from then on. */
  hasEnded = false;
  readonly #takeReader: () => BodyReader;
  #reader: BodyReader | undefined;
  /** It is there until the body is sealed. */
  #first: Chunk | undefined = {};
  readonly #leases = new Set<Lease>();
  #failure: unknown;

  constructor(takeReader: () => BodyReader) {
    this.#takeReader = takeReader;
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
      readWhole: (method, readStream) => {
        if (!direct || this.#reader || stream.locked || !isDirectMethod(method)) {
          return readStream().catch((error) => Promise.reject(this.#causeOf(error, caller)));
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
    this.#cancelIfUnused(reason);
  }

  #open(): BodyReader {
    if (!this.#reader) {
      this.#reader = this.#takeReader();
      this.#reader.closed.then(() => this.#onEnd(), (error) => this.#onEnd(error));
    }
    return this.#reader;
  }

  /** Chromium replaces the error of a script's stream with "TypeError: Failed to fetch", and node-fetch wraps it. */
  #causeOf(error: unknown, caller: Caller | undefined): unknown {
    if (caller?.signal.aborted) return reasonOf(caller.signal);
    return isTimeout(this.#failure) ? this.#failure : error;
  }

  #cancelIfUnused(reason?: unknown): void {
    if (!this.#first && this.#leases.size === 0 && !this.hasEnded) cancel(this.#open(), reason);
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

/** Ends the lease of a branch that was dropped unfinished, as runtimes free a `Response` that nobody read. */
let dropped: FinalizationRegistry<Lease> | undefined;

/** Workers with a compatibility date before May 2025 have no weak references, and free a body when its request ends. */
function weakly(branch: Branch): Pick<WeakRef<Branch>, "deref"> {
  return typeof WeakRef === "function" ? new WeakRef(branch) : { deref: () => branch };
}

/**
 * What ties a branch to the shared body and the caller's signal. It lets an idle branch be collected. One that waits
 * for a chunk, which an abort must still reach, is kept alive by the body's reader.
 */
class Lease {
  ended = false;
  readonly #body: SharedBody;
  readonly #branch: Pick<WeakRef<Branch>, "deref">;
  readonly #stopListening: (() => void) | undefined;

  constructor(branch: Branch, body: SharedBody, signal: AbortSignal | undefined) {
    this.#branch = weakly(branch);
    this.#body = body;
    this.#stopListening = signal && onAbort(signal, () => this.branch?.fail(reasonOf(signal)));
    if (typeof FinalizationRegistry === "function") dropped ??= new FinalizationRegistry(Lease.#collect);
    dropped?.register(branch, this, this);
  }

  static #collect(lease: Lease): void {
    lease.end();
  }

  get branch(): Branch | undefined {
    return this.#branch.deref();
  }

  end(reason?: unknown): void {
    if (this.ended) return;
    this.ended = true;
    dropped?.unregister(this);
    this.#stopListening?.();
    this.#body.leave(this, reason);
  }
}

/** The source of one caller's stream. */
class Branch {
  /** A response body is a byte stream, which takes BYOB readers, where the runtime lets us make one. */
  readonly type = typeof ReadableByteStreamController === "function" ? "bytes" : undefined;
  /** Kept for as long as its abort matters. */
  readonly caller: Caller | undefined;
  readonly lease: Lease;
  readonly #body: SharedBody;
  #position: Chunk;
  #controller!: ReadableByteStreamController;

  constructor(body: SharedBody, first: Chunk, caller: Caller | undefined) {
    this.caller = caller;
    this.#body = body;
    this.#position = first;
    this.lease = new Lease(this, body, caller?.signal);
  }

  start(controller: unknown): void {
    this.#controller = controller as ReadableByteStreamController;
  }

  async pull(): Promise<void> {
    try {
      while (true) {
        const { done, value } = await this.#body.read(this.#position);
        if (done || this.lease.ended) return this.#close();
        this.#position = this.#position.next ??= {};
        checkChunk(value);
        // A byte stream refuses an empty chunk.
        if (value.length === 0) continue;
        // It also takes over what it is given, so it gets a copy.
        this.#controller.enqueue(new Uint8Array(value));
        if (this.#body.hasEnded) this.endIfCaughtUp();
        return;
      }
    } catch (error) {
      this.fail(error);
    }
  }

  cancel(reason: unknown): void {
    this.lease.end(reason);
  }

  /** Passes on the end of the source with no read to prompt it, so that `reader.closed` settles. */
  endIfCaughtUp(): void {
    this.#body.read(this.#position).then(({ done }) => done && this.#close()).catch((error) => this.fail(error));
  }

  fail(reason: unknown): void {
    this.#controller.error(reason);
    this.lease.end(reason);
  }

  #close(): void {
    if (this.lease.ended) return;
    this.lease.end();
    this.#controller.close();
    this.#controller.byobRequest?.respond(0);
  }
}
