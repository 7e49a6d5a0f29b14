import { reasonOf } from "../../core/cancel_signal.ts";
import type { CancelSource } from "../../core/cancel_source.ts";
import type { Fetch } from "../options.ts";
import { isUnknownRequestError } from "./foreign.ts";
import type { Outgoing } from "./outgoing.ts";

/** Hands one attempt to `fetch`. */
type Dispatch = (outgoing: Outgoing, source: CancelSource | undefined) => Promise<Response>;

async function sendUnpacked(
  fetch: Fetch,
  outgoing: Outgoing,
  source: CancelSource | undefined,
  { takesBlob }: { takesBlob: boolean },
): Promise<Response> {
  await outgoing.unpack(source, takesBlob);
  if (source?.aborted) throw reasonOf(source);
  return fetch(...outgoing.toArgs(source?.abortSignal));
}

/** The runtime's `fetch` knows no class of another package. */
export function toGlobalFetch(fetch: Fetch): Dispatch {
  return (outgoing, source) =>
    outgoing.isForeign
      ? sendUnpacked(fetch, outgoing, source, { takesBlob: true })
      : fetch(...outgoing.toArgs(source?.abortSignal));
}

/** Which class of `Request` the user's `fetch` knows shows only when it fails to parse one as a URL. */
export function toOwnFetch(fetch: Fetch): Dispatch {
  const unknownClasses = new WeakSet<object>();

  async function sendRequest(request: Request, outgoing: Outgoing, source?: CancelSource): Promise<Response> {
    if (!unknownClasses.has(request.constructor)) {
      try {
        return await fetch(...outgoing.toArgs(source?.abortSignal));
      } catch (error) {
        if (!isUnknownRequestError(error) || (outgoing.hasBodyInRequest && request.bodyUsed)) throw error;
        unknownClasses.add(request.constructor);
      }
    }
    return sendUnpacked(fetch, outgoing, source, { takesBlob: false });
  }

  return (outgoing, source) => {
    const { input } = outgoing;
    return typeof input === "string"
      ? fetch(...outgoing.toArgs(source?.abortSignal))
      : sendRequest(input, outgoing, source);
  };
}
