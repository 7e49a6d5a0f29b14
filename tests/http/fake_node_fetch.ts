/** Imitates the responses of node-fetch. `tests/sdks/node` has the real ones. */

import { Buffer } from "node:buffer";
import { PassThrough } from "node:stream";
import { A } from "./support.ts";

/** A class like node-fetch's `Response`. It is new each time, so nothing that is cached for it outlives a test. */
export function nodeResponseClass() {
  return class NodeResponse {
    #body;
    #init;
    bodyUsed = false;

    constructor(body, init = {}) {
      this.#body = body.on("error", () => {});
      this.#init = { url: A, status: 200, statusText: "OK", headers: new Headers(), ...init };
      this.size = init.size ?? 0;
      this.timeout = init.timeout ?? 0;
    }

    get body() {
      return this.#body;
    }

    get url() {
      return this.#init.url;
    }

    get status() {
      return this.#init.status;
    }

    get statusText() {
      return this.#init.statusText;
    }

    get headers() {
      return this.#init.headers;
    }

    buffer() {
      return this.#consume();
    }

    async text() {
      return String(await this.#consume());
    }

    async textConverted() {
      return String(await this.#consume());
    }

    /** As node-fetch does, it wraps the error of the stream in one of its own. */
    async #consume() {
      this.bodyUsed = true;
      const chunks = [];
      try {
        for await (const chunk of this.#body) chunks.push(chunk);
      } catch (cause) {
        throw new Error("Invalid response body", { cause });
      }
      return Buffer.concat(chunks);
    }
  };
}

/** A response whose body is fed by hand, through `.body.write` and `.body.end`. */
export function nodeStreaming(init?) {
  const NodeResponse = nodeResponseClass();
  return new NodeResponse(new PassThrough(), init);
}

/** A response whose whole body has arrived. */
export function nodeReply(text, init?) {
  const response = nodeStreaming(init);
  response.body.end(text);
  return response;
}
