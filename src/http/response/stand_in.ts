// Responses that are made here, around a body of ours, and pass for the one that `fetch` gave.

import { isTaken } from "./body.ts";
import { isNodeStream, NodeBody, type NodeStream } from "./node_stream.ts";

/** What `new Response` accepts as a `statusText`. Servers send more. */
const REASON_PHRASE = /^[\t\x20-\x7e\x80-\xff]*$/;

const SHOWN = ["url", "redirected", "type", "status", "statusText", "ok"] as const;

/** The methods that read a whole body. The last two are node-fetch's. */
const READERS = ["arrayBuffer", "blob", "bytes", "formData", "json", "text", "buffer", "textConverted"];

/** What a `Response` shows besides its body. */
export type Head = Pick<Response, (typeof SHOWN)[number] | "headers">;

/** Whoever feeds the body of a stand-in, and of its clones. */
export interface BodyOwner {
  /** Hears that the body's stream is being handed out. */
  onStreamWanted(): void;
  /** The error of a `bodyTimeout` that has ended the body, if one has. */
  stall(): unknown;
  /** Takes the place of each method that reads the whole body. `readStream` is that method itself. */
  readWhole(method: string, readStream: () => Promise<unknown>): Promise<unknown>;
}

interface Disguise {
  readonly model: Head;
  readonly owner: BodyOwner | undefined;
  clone(): Response;
}

const DISGUISE = /* @__PURE__ */ Symbol("disguise");

type StandIn = Response & { readonly [DISGUISE]: Disguise };

/**
 * For each `Response.prototype`, the prototype that its stand-ins share. Defining the properties on each stand-in
 * instead is slower, as the benchmark's row with a signal shows.
 */
const prototypes = /* @__PURE__ */ new WeakMap<object, object>();

/** A prototype that shows what only `fetch` can put in a `Response`, and leaves the body to its owner. */
function createPrototype(base: Record<string, () => Promise<unknown>>): object {
  const prototype = Object.create(base);
  const getter = (name: string, get: (this: StandIn) => unknown) =>
    Object.defineProperty(prototype, name, { get, configurable: true, enumerable: true });

  for (const name of SHOWN) {
    getter(name, function () {
      return this[DISGUISE].model[name];
    });
  }
  getter("body", function () {
    this[DISGUISE].owner?.onStreamWanted();
    return Reflect.get(base, "body", this);
  });
  for (const name of READERS.filter((name) => name in base)) {
    prototype[name] = function (this: StandIn): Promise<unknown> {
      const readStream = () => base[name]!.call(this);
      return this[DISGUISE].owner?.readWhole(name, readStream) ?? readStream();
    };
  }
  prototype.clone = function (this: StandIn): Response {
    this[DISGUISE].owner?.onStreamWanted();
    return this[DISGUISE].clone();
  };
  return prototype;
}

function disguise(response: Response, value: Disguise): Response {
  const base = Object.getPrototypeOf(response);
  if (!prototypes.has(base)) prototypes.set(base, createPrototype(base));
  return Object.defineProperty(Object.setPrototypeOf(response, prototypes.get(base)!), DISGUISE, { value });
}

/**
 * The `bodyTimeout` error of `response`, if it is a stand-in that has stalled. The error cannot be taken from its
 * stream, because older Workers turn it into a plain `Error` there.
 */
export function stallOf(response: Head): unknown {
  return (response as Partial<StandIn>)[DISGUISE]?.owner?.stall();
}

function disguiseStandard(response: Response, model: Head, owner: BodyOwner | undefined): Response {
  const { clone } = response;
  return disguise(response, { model, owner, clone: () => disguiseStandard(clone.call(response), model, owner) });
}

/** A response of node-fetch's own class, whose body is a stream of Node's as `sample` is. */
function withNodeBody(
  model: Head,
  sample: NodeStream,
  stream: ReadableStream<Uint8Array>,
  owner?: BodyOwner,
): Response {
  const body = new NodeBody(stream, sample);
  const { url, status, statusText, headers, size, timeout } = model as Head & { size?: number; timeout?: number };
  const NodeResponse = model.constructor as new (body: NodeStream, init: object) => Response;
  const response = new NodeResponse(body.stream, { url, status, statusText, headers, size, timeout });
  function clone(): Response {
    if (isTaken(response)) throw new TypeError("A response cannot be cloned once its body is used");
    return withNodeBody(model, sample, body.tee(), owner);
  }
  return disguise(response, { model, owner, clone });
}

/** A response like `model` that has `body` for its body. */
export function withBody(model: Head, body: ReadableStream<Uint8Array> | null, owner?: BodyOwner): Response {
  if (body && "body" in model && isNodeStream(model.body)) return withNodeBody(model, model.body, body, owner);
  const { status, statusText, headers } = model;
  const init = {
    // RFC 9110, section 15: a status past 599 is to be handled as a server error.
    status: status > 599 ? 500 : status,
    statusText: REASON_PHRASE.test(statusText) ? statusText : "",
    headers,
  };
  return disguiseStandard(new Response(body, init), model, owner);
}
