import { onAbort, reasonOf } from "../core/cancel_signal.ts";
import { invalid } from "../internal/check.ts";
import { release } from "./response.ts";

/** A caller who can abort. */
export interface Caller {
  readonly signal: AbortSignal;
  /** The `Request` that the signal may belong to. In Node it follows its controller only while that `Request` lives. */
  readonly source: Request | undefined;
}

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
  readonly reader: ReadableStreamDefaultReader<Uint8Array>;
  #first: Chunk | undefined = {};
  /** The open branches, and one more until it is sealed. */
  #users = 1;

  constructor(body: ReadableStream<Uint8Array>) {
    this.reader = body.getReader();
  }

  /** A stream of the whole body, which the caller's abort stops. It goes at its own pace and holds no other back. */
  branch(caller: Caller | undefined): ReadableStream<Uint8Array> {
    this.#users++;
    return new ReadableStream(new Branch(this, this.#first!, caller) as UnderlyingSource, { highWaterMark: 0 });
  }

  /** Says that no more branches will be made. */
  seal(): void {
    this.#first = undefined;
    this.leave();
  }

  /** When the last user leaves, whatever is left of the body is cancelled. */
  leave(reason?: unknown): void {
    this.#users--;
    if (this.#users === 0) release({ body: this.reader }, reason);
  }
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
  #body: SharedBody;
  #stopListening: (() => void) | undefined;

  constructor(branch: Branch, body: SharedBody, signal: AbortSignal | undefined) {
    const weak = weakly(branch);
    this.#body = body;
    this.#stopListening = signal && onAbort(signal, () => weak.deref()?.fail(reasonOf(signal)));
    if (typeof FinalizationRegistry === "function") dropped ??= new FinalizationRegistry(Lease.#collect);
    dropped?.register(branch, this, this);
  }

  static #collect(lease: Lease): void {
    lease.end();
  }

  end(reason?: unknown): void {
    if (this.ended) return;
    this.ended = true;
    dropped?.unregister(this);
    this.#stopListening?.();
    this.#body.leave(reason);
  }
}

/** The source of one caller's stream. */
class Branch {
  /** A response body is a byte stream, which takes BYOB readers, where the runtime lets us make one. */
  readonly type = typeof ReadableByteStreamController === "function" ? "bytes" : undefined;
  /** Kept for as long as its abort matters. */
  readonly caller: Caller | undefined;
  #reader: SharedBody["reader"];
  #position: Chunk;
  #lease: Lease;
  #controller!: ReadableByteStreamController;

  constructor(body: SharedBody, first: Chunk, caller: Caller | undefined) {
    this.caller = caller;
    this.#reader = body.reader;
    this.#position = first;
    this.#lease = new Lease(this, body, caller?.signal);
  }

  start(controller: unknown): void {
    this.#controller = controller as ReadableByteStreamController;
  }

  async pull(): Promise<void> {
    try {
      const chunk = await this.#nextChunk();
      if (this.#lease.ended) return;
      if (chunk) return this.#controller.enqueue(chunk);
      this.#lease.end();
      this.#controller.close();
      this.#controller.byobRequest?.respond(0);
    } catch (error) {
      this.fail(error);
    }
  }

  cancel(reason: unknown): void {
    this.#lease.end(reason);
  }

  fail(reason: unknown): void {
    this.#controller.error(reason);
    this.#lease.end(reason);
  }

  /** A copy, since a byte stream takes over what it is given. It refuses an empty chunk, so those are skipped. */
  async #nextChunk(): Promise<Uint8Array<ArrayBuffer> | undefined> {
    while (true) {
      const chunk = this.#position;
      chunk.read ??= this.#reader.read();
      const { done, value } = await chunk.read;
      if (done) return;
      chunk.next ??= {};
      this.#position = chunk.next;
      if (!ArrayBuffer.isView(value)) invalid(value, "A chunk of a response body", "a Uint8Array");
      if (value.length > 0) return new Uint8Array(value);
    }
  }
}
