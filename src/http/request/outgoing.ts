import type { CancelSignal } from "../../core/cancel_signal.ts";
import { markRefusal } from "../../core/outcome.ts";
import type { FetchArgs } from "../options.ts";
import { cancel, isStream, release } from "../response/body.ts";
import { encodeForm, initOf, isForeignForm, isForeignRequest } from "./foreign.ts";
import { copyHeaders } from "./init.ts";
import { absoluteUrl, commonUrl, createRequest } from "./input.ts";
import { isRead } from "./method.ts";
import { asBody, isFormStream, readWhole, replayableCopy, standInFor } from "./upload.ts";

interface Context {
  /** In upper case. */
  readonly method: string;
  /** It goes before an error's message. */
  readonly prefix: string;
  readonly hasOwnFetch: boolean;
}

/** What one call sends, kept in a form from which each attempt gets its arguments. */
export class Outgoing {
  readonly url: URL;
  /** The caller's `init`, less its signal. */
  readonly init: RequestInit;
  /** A URL, or our copy of the caller's `Request`, which has taken its body. */
  input: string | Request;
  readonly #context: Context;
  #request: Request | undefined;
  #headers: Headers | undefined;
  /** Whether the body in `init` was read out of the `Request`. */
  #isBuffered = false;
  #isBodyCopied = false;
  #unpacking: Promise<void> | undefined;

  /** `source` is `input` if that is a `Request`. It throws what `new Request` would. */
  constructor(input: unknown, source: Request | undefined, init: RequestInit, context: Context) {
    const { method, prefix, hasOwnFetch } = context;
    const { body = null } = init;
    const standIn = body === null ? undefined : standInFor(body, prefix + "init.body", hasOwnFetch);
    const url = isStream(standIn) ? undefined : commonUrl(input, method, init);
    if (!url) this.#request = createRequest(input, prefix, { ...init, signal: null, ...standIn && { body: standIn } });
    this.url = url ?? absoluteUrl(this.request.url);
    this.init = init;
    this.input = source ? this.request : this.url.href;
    this.#context = context;
    // Bun adds the `Content-Type` of a body only if the headers are looked at before the body is read.
    this.#headers = this.#request?.headers;

    // Bun tees the body where the standard takes it, and the caller's half would fill up and keep the source open.
    const isTeed = body === null && source?.body && !source.bodyUsed && source.body !== this.request.body;
    if (isTeed && isStream(source.body)) release(source);
  }

  /** The call as the runtime reads it, but for a body in `init`. */
  get request(): Request {
    return this.#request ??= createRequest(this.url.href, this.#context.prefix, { ...this.init, body: null });
  }

  get headers(): Headers | undefined {
    return this.#headers ??= this.init.headers && new Headers(this.init.headers);
  }

  get hasBodyInRequest(): boolean {
    if (typeof this.input === "string" || isRead(this.#context.method)) return false;
    return (this.init.body ?? null) === null && this.input.body !== null;
  }

  /** Whether it has a `Request` or a form that the runtime's `fetch` would not know. */
  get isForeign(): boolean {
    return isForeignRequest(this.input) || isForeignForm(this.init.body);
  }

  /** Copies a body in `init`, so that later changes cannot reach it. Returns whether it is of a kind that can be. */
  copyBody(): boolean {
    if (this.#isBodyCopied || (this.init.body ?? null) === null) return this.#isBodyCopied;
    try {
      const copy = replayableCopy(this.init.body);
      if (copy !== undefined) this.init.body = copy;
      this.#isBodyCopied = copy !== undefined;
    } catch {
      // A detached buffer, say. It is left for `fetch` to refuse.
    }
    return this.#isBodyCopied;
  }

  /** Prepares to send the body, if any, more than once. Returns whether that can be done. */
  keepForReplay(): boolean {
    if ((this.init.body ?? null) !== null) return this.copyBody();
    return !(this.hasBodyInRequest && isFormStream(this.request.body));
  }

  /** Moves the body of its `Request` into `init`, from where each attempt can send it. */
  async buffer(signal: CancelSignal | undefined): Promise<void> {
    const { request } = this;
    const takesBlob = isStream(request.body) || !isForeignRequest(request);
    this.init.body = asBody(await readWhole(request, signal), takesBlob);
    this.#isBodyCopied = true;
    this.#isBuffered = true;
  }

  /** Turns it into a URL and options. `takesBlob` says whether the `fetch` is known to send a `Blob`. */
  unpack(signal: CancelSignal | undefined, takesBlob: boolean): Promise<void> {
    return this.#unpacking ??= this.#unpack(signal, takesBlob);
  }

  /**
   * Cancels an upload that `fetch` never took, once the call has failed. The body of a `Request` is ours by now. A
   * stream in `init` is still the caller's to send elsewhere, unless the caller aborted, when `fetch` cancels it too.
   */
  abandon(reason: unknown, wasAborted: boolean): void {
    if (this.hasBodyInRequest) release(this.request, reason);
    else if (wasAborted && isStream(this.init.body)) cancel(this.init.body, reason);
  }

  /** The arguments of one attempt. What a callback does to `init` or its headers does not reach the next attempt. */
  toArgs(signal?: AbortSignal): FetchArgs {
    const init = { ...this.init };
    if (init.headers) init.headers = copyHeaders(init.headers);
    if (signal) init.signal = signal;
    return [this.input, init];
  }

  async #unpack(signal: CancelSignal | undefined, takesBlob: boolean): Promise<void> {
    const { init } = this;
    // The caller gets to run before this is sent.
    this.copyBody();
    if (typeof this.input !== "string") {
      if (this.hasBodyInRequest && isFormStream(this.input.body)) {
        throw markRefusal(
          new TypeError(`${this.#context.prefix}only its own node-fetch can send a Request of form-data`),
        );
      }
      if (this.hasBodyInRequest) await this.buffer(signal);
      if (this.#isBuffered) init.body = asBody(await new Response(init.body).arrayBuffer(), takesBlob);
      Object.assign(init, initOf(this.input));
      this.input = this.url.href;
    }
    if (isForeignForm(init.body)) Object.assign(init, await encodeForm(init.body, init.headers));
  }
}
