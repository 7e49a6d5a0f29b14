import { startTimer } from "../../internal/timers.ts";
import { allowsBody, type BodyReader, cancel, hasBody, isTaken, readerOf } from "./body.ts";
import { withBody } from "./stand_in.ts";

/** The largest body that is copied for other requests. */
const MAX_BYTES = 1024 * 1024;

/** How many ms the body may take to arrive. A stream of events never ends. */
const MAX_WAIT = 1_000;

/** Makes a `Response` for one caller, in that caller's own request. */
export type Replica = () => Response;

/**
 * On a serverless host a body belongs to the request that fetched it, and only its bytes can cross to another. This
 * reads a copy of them, and gives `undefined` for a body that is too long or too slow, or fails. `response` stays
 * whole.
 */
export async function replicate(response: Response): Promise<Replica | undefined> {
  // A status below 200 is that of a WebSocket or an opaque response.
  if (isTaken(response) || response.status < 200) return undefined;
  const { url, redirected, type, status, statusText, ok } = response;
  const fields: [string, string][] = [];
  response.headers.forEach((value, name) => fields.push([name, value]));
  const chunks = allowsBody(status) && hasBody(response) ? await readShort(readerOf(response.clone())) : null;
  if (chunks === undefined) return undefined;
  return () => {
    const model = { url, redirected, type, status, statusText, ok, headers: new Headers(fields) };
    return withBody(model, chunks && new Blob(chunks).stream());
  };
}

async function readShort(reader: BodyReader): Promise<BlobPart[] | undefined> {
  let isLate = false;
  const cancelTimer = startTimer(() => {
    isLate = true;
    cancel(reader);
  }, MAX_WAIT);
  try {
    const chunks: BlobPart[] = [];
    for (let size = 0; size <= MAX_BYTES;) {
      const { done, value } = await reader.read();
      if (done) return isLate ? undefined : chunks;
      // The other reader of this chunk may change it.
      chunks.push(new Uint8Array(value));
      size += value.length;
    }
    cancel(reader);
  } catch {
    // Each caller then sends its own request, and the first hears of the failure as it reads.
  } finally {
    cancelTimer();
  }
}
