import { reasonOf } from "../../core/cancel_signal.ts";
import type { CancelSource } from "../../core/cancel_source.ts";
import type { Fetch } from "../options.ts";
import { isUnknownRequestError } from "./foreign.ts";
import type { Outgoing } from "./outgoing.ts";

/** Hands one attempt to `fetch`. */
type Dispatch = (outgoing: Outgoing, source: CancelSource | undefined) => Promise<Response>;

function sendAsIs(fetch: Fetch, outgoing: Outgoing, source: CancelSource | undefined): Promise<Response> {
  return fetch(...outgoing.toArgs(source?.abortSignal));
}

async function sendUnpacked(
  fetch: Fetch,
  outgoing: Outgoing,
  source: CancelSource | undefined,
  { takesBlob }: { takesBlob: boolean },
): Promise<Response> {
  await outgoing.unpack(source, takesBlob);
  if (source?.aborted) throw reasonOf(source);
  return sendAsIs(fetch, outgoing, source);
}

/** For the runtime's `fetch`. Another package's `Request` or form is unpacked first. */
export function toGlobalFetch(fetch: Fetch): Dispatch {
  return (outgoing, source) =>
    outgoing.isForeign ? sendUnpacked(fetch, outgoing, source, { takesBlob: true }) : sendAsIs(fetch, outgoing, source);
}

/**
 * For a `fetch` of the user's, which may belong to any package. A `Request` is tried as it is. If the `fetch` mistakes
 * it for a URL, it is unpacked and sent again, and later ones of its class are unpacked at once.
 */
export function toOwnFetch(fetch: Fetch): Dispatch {
  const unknownClasses = new WeakSet<object>();

  async function sendRequest(request: Request, outgoing: Outgoing, source?: CancelSource): Promise<Response> {
    if (!unknownClasses.has(request.constructor)) {
      try {
        return await sendAsIs(fetch, outgoing, source);
      } catch (error) {
        if (!isUnknownRequestError(error) || (outgoing.hasBodyInRequest && request.bodyUsed)) throw error;
        unknownClasses.add(request.constructor);
      }
    }
    return sendUnpacked(fetch, outgoing, source, { takesBlob: false });
  }

  return (outgoing, source) => {
    const { input } = outgoing;
    return typeof input === "string" ? sendAsIs(fetch, outgoing, source) : sendRequest(input, outgoing, source);
  };
}
