// Responses that are made here, around a body of ours, and pass for the one that `fetch` gave.

import { isNodeStream, NodeBody, type NodeStream } from "./node_stream.ts";

/** What `new Response` accepts as a `statusText`. Servers send more. */
const REASON_PHRASE = /^[\t\x20-\x7e\x80-\xff]*$/;

const SHOWN = ["url", "redirected", "type", "status", "statusText", "ok"] as const;

/** The methods that read a whole body. The last two are node-fetch's. */
const READERS = ["arrayBuffer", "blob", "bytes", "formData", "json", "text", "buffer", "textConverted"];

/** What a `Response` shows besides its body. */
export type Head = Pick<Response, (typeof SHOWN)[number] | "headers">;

/**
 * Gives the error that a failed read of the whole body should reject with. Chromium replaces the error of a stream that
 * a script made with "TypeError: Failed to fetch", and node-fetch wraps it in a `FetchError`.
 */
export type Explain = (error: unknown) => unknown;

function define(response: Response, name: string, value: unknown): Response {
  return Object.defineProperty(response, name, { value, configurable: true, writable: typeof value === "function" });
}

/** Makes `response` show what only `fetch` can put in a `Response`, and fail as that would. */
function disguise(response: Response, model: Head, explain: Explain | undefined): Response {
  for (const name of SHOWN) {
    if (response[name] !== model[name]) define(response, name, model[name]);
  }
  if (!explain) return response;
  for (const name of READERS) {
    const read = Object.getPrototypeOf(response)[name] as (() => Promise<unknown>) | undefined;
    if (read) define(response, name, () => read.call(response).catch((error) => Promise.reject(explain(error))));
  }
  return response;
}

function disguiseWithClones(response: Response, model: Head, explain: Explain | undefined): Response {
  const clone = () => disguiseWithClones(Response.prototype.clone.call(response), model, explain);
  return define(disguise(response, model, explain), "clone", clone);
}

/** A response of node-fetch's own class, whose body is a stream of Node's as `sample` is. */
function withNodeBody(
  model: Head,
  sample: NodeStream,
  stream: ReadableStream<Uint8Array>,
  explain?: Explain,
): Response {
  const body = new NodeBody(stream, sample);
  const { url, status, statusText, headers, size, timeout } = model as Head & { size?: number; timeout?: number };
  const NodeResponse = model.constructor as new (body: NodeStream, init: object) => Response;
  const response = new NodeResponse(body.stream, { url, status, statusText, headers, size, timeout });
  return define(disguise(response, model, explain), "clone", () => {
    if (response.bodyUsed || body.stream.readableFlowing !== null) throw new TypeError("The body is already used");
    return withNodeBody(model, sample, body.tee(), explain);
  });
}

/** A response like `model` that has `body` for its body. */
export function withBody(model: Head, body: ReadableStream<Uint8Array> | null, explain?: Explain): Response {
  if (body && "body" in model && isNodeStream(model.body)) return withNodeBody(model, model.body, body, explain);
  const { status, statusText, headers } = model;
  const init = {
    // RFC 9110, section 15: a status past 599 is to be handled as a server error.
    status: status > 599 ? 500 : status,
    statusText: REASON_PHRASE.test(statusText) ? statusText : "",
    headers,
  };
  return disguiseWithClones(new Response(body, init), model, explain);
}
