import { onAbort, type Scope } from "../core/cancel_signal.ts";

/**
 * A body that later changes to `body` cannot reach and that can be sent many times, or `undefined` for a stream and for
 * any kind that the Fetch standard does not name, which may be one.
 */
export function replayableCopy(body: unknown): BodyInit | undefined {
  if (typeof body === "string" || body instanceof Blob) return body;
  if (body instanceof URLSearchParams) return new URLSearchParams(body);
  if (ArrayBuffer.isView(body)) return new Uint8Array(body.buffer, body.byteOffset, body.byteLength).slice();
  // The tag, unlike the class, is the same in every realm.
  if (Object.prototype.toString.call(body) === "[object ArrayBuffer]") return (body as ArrayBuffer).slice(0);
  if (body instanceof FormData) {
    const copy = new FormData();
    body.forEach((value, name) => copy.append(name, value));
    return copy;
  }
}

/** An empty body that breaks the same rules of `new Request` as `body` does, so that checking consumes nothing. */
export function standInFor(body: unknown): BodyInit {
  const isStream = body instanceof ReadableStream;
  if (isStream && body.locked) throw new TypeError("fetch: init.body is a stream that is locked to a reader");
  return isStream || Symbol.asyncIterator in Object(body) ? new ReadableStream() : new Uint8Array();
}

/**
 * Reads the body of `request` to its end, or cancels it when `scope` aborts. Sending a `clone()` each time would not
 * do: in Node a clone loses the request's `dispatcher`, and in some versions its collection cancels the original.
 */
export async function readWhole(request: Request, scope: Scope | undefined): Promise<ArrayBuffer> {
  // Firefox has no `Request.body`.
  if (!scope || !request.body) return request.arrayBuffer();
  const controller = new AbortController();
  const unlisten = onAbort(scope, () => controller.abort(scope.reason));
  try {
    const stoppable = request.body.pipeThrough(new TransformStream(), { signal: controller.signal });
    return await new Response(stoppable).arrayBuffer();
  } finally {
    unlisten();
  }
}
