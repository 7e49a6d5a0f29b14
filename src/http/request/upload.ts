import { type CancelSignal, onAbort, reasonOf } from "../../core/cancel_signal.ts";
import { isObject, kindOf } from "../../internal/objects.ts";
import { isStream } from "../response/body.ts";
import { isNodeStream, toWebStream } from "../response/node_stream.ts";

/**
 * A body that later changes to `body` cannot reach and that can be sent many times, or `undefined` for a stream and for
 * any kind that the Fetch standard does not name, which may be one.
 */
export function replayableCopy(body: unknown): BodyInit | undefined {
  if (typeof body === "string") return body;
  // A `Buffer` stays one. Its own `slice` would not copy.
  if (ArrayBuffer.isView(body) && "readUInt8" in body) return Uint8Array.prototype.slice.call(body);
  if (ArrayBuffer.isView(body)) return new Uint8Array(body.buffer, body.byteOffset, body.byteLength).slice();
  switch (kindOf(body)) {
    case "Blob":
    case "File":
      return body as Blob;
    case "URLSearchParams":
      return new URLSearchParams(String(body));
    case "ArrayBuffer":
      return (body as ArrayBuffer).slice(0);
    case "FormData":
      return copyForm(body as FormData);
  }
}

/** Whether `body` is a form of the `form-data` package, which goes by the same name, and can only be piped, once. */
export function isFormStream(body: unknown): boolean {
  return isObject(body) && "getBoundary" in body;
}

function copyForm(form: FormData): FormData | undefined {
  if (typeof form.forEach !== "function") return undefined;
  const copy = emptyFormLike(form);
  if (copy) form.forEach((value, name) => copy.append(name, value));
  return copy;
}

/** The `fetch` of a package such as undici knows only that package's own class of form. */
function emptyFormLike(form: object): FormData | undefined {
  if (form instanceof FormData) return new FormData();
  // The constructor of a subclass may need arguments, or add fields.
  const isSubclass = !Reflect.ownKeys(Object.getPrototypeOf(form)).includes("append");
  return isSubclass ? undefined : new (form.constructor as typeof FormData)();
}

/**
 * An empty body that breaks the same rules of `new Request` as `body` does, so that checking consumes nothing. A
 * `fetch` of the user's may be node-fetch, which takes a stream of Node's with no `duplex`.
 */
export function standInFor(body: unknown, name: string, hasOwnFetch: boolean): BodyInit {
  if (hasOwnFetch && isNodeStream(body)) return new Uint8Array();
  if (isStream(body) && body.locked) throw new TypeError(`${name} is a stream that is locked to a reader`);
  return isStream(body) || Symbol.asyncIterator in Object(body) ? new ReadableStream() : new Uint8Array();
}

/**
 * Reads the body of `request` to its end, or cancels it when `signal` aborts. Sending a `clone()` each time would not
 * do: in Node a clone loses the request's `dispatcher`, and in some versions its collection cancels the original.
 */
export async function readWhole(request: Request, signal: CancelSignal | undefined): Promise<ArrayBuffer> {
  // The methods of node-fetch would hold an upload to the `size` that is meant for the response.
  const body = isNodeStream(request.body) ? toWebStream(request.body) : request.body;
  // Firefox has no `Request.body`, and that of node-fetch 2 may be plain bytes.
  if (!isStream(body) || (!signal && body === request.body)) return request.arrayBuffer();
  const controller = new AbortController();
  const stopListening = signal && onAbort(signal, () => controller.abort(reasonOf(signal)));
  try {
    const stoppable = body.pipeThrough(new TransformStream(), { signal: controller.signal });
    return await new Response(stoppable).arrayBuffer();
  } finally {
    stopListening?.();
  }
}

/**
 * Node 20 cannot follow a redirect with bytes in an `ArrayBuffer`. But node-fetch 2 cannot send a `Blob`, and Deno
 * sends no length for an empty one.
 */
export function asBody(bytes: ArrayBuffer, takesBlob: boolean): BodyInit {
  return takesBlob && bytes.byteLength > 0 ? new Blob([bytes]) : bytes;
}
