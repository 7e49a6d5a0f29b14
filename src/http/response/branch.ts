import { onAbort, reasonOf } from "../../core/cancel_signal.ts";
import { type Caller, checkChunk } from "./body.ts";

/** One chunk of the body. Each links only to the next, so a chunk is freed once every branch has passed it. */
export interface Chunk {
  read?: Promise<ReadableStreamReadResult<Uint8Array>>;
  next?: Chunk;
}

/** The body that branches share, as they see it. */
export interface SharedSource {
  /** Whether its source has ended, so that no read waits any more. */
  readonly hasEnded: boolean;
  read(chunk: Chunk): Promise<ReadableStreamReadResult<Uint8Array>>;
  /** Hears that a branch wants no more. */
  leave(lease: Lease, reason?: unknown): void;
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
export class Lease {
  ended = false;
  readonly signal: AbortSignal | undefined;
  readonly #body: SharedSource;
  readonly #branch: Pick<WeakRef<Branch>, "deref">;
  readonly #stopListening: (() => void) | undefined;

  constructor(branch: Branch, body: SharedSource, signal: AbortSignal | undefined) {
    this.signal = signal;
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
export class Branch {
  /** A response body is a byte stream, which takes BYOB readers, where the runtime lets us make one. */
  readonly type = typeof ReadableByteStreamController === "function" ? "bytes" : undefined;
  /** Kept for as long as its abort matters. */
  readonly caller: Caller | undefined;
  readonly lease: Lease;
  readonly #body: SharedSource;
  #position: Chunk;
  #controller!: ReadableByteStreamController;

  constructor(body: SharedSource, first: Chunk, caller: Caller | undefined) {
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
