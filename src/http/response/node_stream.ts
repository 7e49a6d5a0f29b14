// The body of a node-fetch response is a stream of Node's. It is typed by shape, since `src` imports no `node:` module.

import { baseClassOf, isObject } from "../../internal/objects.ts";

/** As much of Node's `Readable` as is used here. */
export interface NodeStream extends AsyncIterable<Uint8Array> {
  /** `null` until somebody begins to read it. */
  readonly readableFlowing: boolean | null;
  push(chunk: Uint8Array | null): boolean;
  destroy(error?: unknown): void;
  on(event: string, listener: (value: never) => void): void;
  listenerCount(event: string): number;
}

type ReadableClass = new (methods: {
  highWaterMark: number;
  read(): void;
  destroy(error: unknown, done: (error: unknown) => void): void;
}) => NodeStream;

export function isNodeStream(value: unknown): value is NodeStream {
  return isObject(value) && "_read" in value && "destroy" in value;
}

/**
 * Destroys `stream`, and with it whatever is piped into nothing else. node-fetch 2 joins the socket to the body with
 * `pipe`, which alone would leave the socket open.
 */
export function destroyStream(stream: NodeStream): void {
  stream.on("error", () => {});
  stream.on("unpipe", (source: NodeStream) => {
    if (source.listenerCount("data") === 0) destroyStream(source);
  });
  stream.destroy();
}

/** A standard stream that reads `stream` on demand. */
export function toWebStream(stream: NodeStream): ReadableStream<Uint8Array> {
  const chunks = stream[Symbol.asyncIterator]();
  return new ReadableStream({
    start: (controller) => stream.on("error", (error) => controller.error(error)),
    async pull(controller): Promise<void> {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: () => destroyStream(stream),
  }, { highWaterMark: 0 });
}

/** A stream of Node's that reads a standard one. */
export class NodeBody {
  readonly stream: NodeStream;
  #source!: ReadableStream<Uint8Array>;
  #reader!: ReadableStreamDefaultReader<Uint8Array>;

  /** `sample` is any stream of Node's. */
  constructor(source: ReadableStream<Uint8Array>, sample: NodeStream) {
    const Readable = baseClassOf(sample, "_read") as ReadableClass;
    this.stream = new Readable({
      // Reading ahead would start the timer of a `bodyTimeout` while nobody waits.
      highWaterMark: 0,
      read: () => void this.#readChunk(),
      destroy: (error, done) => {
        this.#reader.cancel(error).catch(() => {});
        done(error);
      },
    });
    this.#attach(source);
  }

  /** A second stream of the same bytes, before any is read. Unlike node-fetch's own, it does not wait for the first. */
  tee(): ReadableStream<Uint8Array> {
    this.#reader.releaseLock();
    const [kept, given] = this.#source.tee();
    this.#attach(kept);
    return given;
  }

  #attach(source: ReadableStream<Uint8Array>): void {
    const reader = source.getReader();
    this.#source = source;
    this.#reader = reader;
    reader.closed.catch((error) => {
      // It also rejects when `tee` releases it.
      if (reader === this.#reader) this.stream.destroy(error);
    });
  }

  async #readChunk(): Promise<void> {
    try {
      const { done, value } = await this.#reader.read();
      this.stream.push(done ? null : value);
    } catch (error) {
      this.stream.destroy(error);
    }
  }
}
