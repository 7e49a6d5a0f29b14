import { type Call, named } from "../core/call.ts";
import type { CancelSignal } from "../core/cancel_signal.ts";
import { checkObject, invalid } from "../internal/check.ts";
import { GuardClock } from "../internal/clock.ts";
import { isSignal } from "../internal/objects.ts";
import { dedupeKey } from "./dedupe_key.ts";
import { Exchange } from "./exchange.ts";
import { checkMethod, isRead } from "./method.ts";
import type { FetchArgs } from "./options.ts";
import { absoluteUrl, createRequest } from "./request.ts";
import { readWhole, replayableCopy, standInFor } from "./request_body.ts";
import { copyHeaders, copyInit } from "./request_init.ts";
import { isStream, release } from "./response.ts";
import type { Caller } from "./shared_body.ts";

/** One call of the guarded `fetch`, checked and copied when it is made. It is the only argument that the layers get. */
export class FetchCall {
  /** The call as the runtime reads it. Of a `Request` input it is the copy that is sent, and has taken its body. */
  readonly request: Request;
  /** The caller's `init`, less its signal. */
  readonly init: RequestInit;
  /** In upper case. */
  readonly method: string;
  readonly origin: string;
  /** Set when the caller gave a signal. */
  readonly caller: Caller | undefined;
  readonly hasIdempotencyKey: boolean;
  /** Whether it may be sent more than once. */
  readonly repeatable: boolean;
  /** A call that joins another gives up its own exchange for that one's. */
  exchange = new Exchange();
  readonly #clock = new GuardClock();
  readonly #startedAt = this.#clock.now();
  readonly #input: string | Request;
  #dedupeKey: string | undefined;

  /** Throws a `TypeError` for what `fetch` would refuse to send. With no `methods`, nothing is sent twice. */
  constructor(input: unknown, given: unknown, methods: ReadonlySet<string> | undefined, stackName?: string) {
    const prefix = named(stackName, "fetch: ");
    const givenInit = given ?? {};
    checkObject(givenInit, prefix + "init");
    const source = typeof input === "object" && input && "url" in input ? input as Request : undefined;
    const { signal = source?.signal, ...init } = copyInit(givenInit, source);
    if (signal !== undefined && signal !== null && !isSignal(signal)) {
      invalid(signal, prefix + "init.signal", "an AbortSignal");
    }
    if (init.headers) init.headers = copyHeaders(init.headers);

    // Bun's `Request` checks neither the method nor that a GET has no body.
    const { method = source?.method ?? "GET", body = null } = init;
    checkMethod(method, prefix + "init.method");
    this.method = method.toUpperCase();
    if (body !== null && isRead(this.method)) {
      throw new TypeError(`${prefix}a ${this.method} request cannot have a body`);
    }
    const copy = body === null ? null : replayableCopy(body);
    if (copy) init.body = copy;

    this.request = createRequest(input, prefix, {
      ...init,
      signal: null,
      ...body !== null && { body: standInFor(body, prefix + "init.body") },
    });
    // Bun tees the body where the standard takes it, and the caller's half would fill up and keep the source open.
    if (source && body === null && !source.bodyUsed && source.body && source.body !== this.request.body) {
      release(source);
    }
    const { protocol, host, href } = absoluteUrl(this.request.url);
    this.init = init;
    this.origin = `${protocol}//${host}`;
    this.caller = signal ? { signal, source } : undefined;
    this.hasIdempotencyKey = Boolean(this.request.headers.get("idempotency-key"));
    const isSafeToRepeat = methods !== undefined && (methods.has(this.method) || this.hasIdempotencyKey);
    // Other schemes, such as `data:` or a misspelt one, fail the same way every time.
    const isHttp = protocol === "http:" || protocol === "https:";
    this.repeatable = isSafeToRepeat && isHttp && copy !== undefined;
    this.#input = source ? this.request : href;
  }

  /** The ms since the call was made. */
  get elapsed(): number {
    return this.#clock.now() - this.#startedAt;
  }

  /** Equal only for calls that must get the same answer, and `undefined` for one that is not to be shared. */
  get dedupeKey(): string | undefined {
    return this.#dedupeKey ??= dedupeKey(this.method, this.request, this.init);
  }

  /** Whether it may be repeated, and has a body inside its `Request` that the first attempt would use up. */
  get needsBuffering(): boolean {
    if (!this.repeatable || isRead(this.method) || this.#input !== this.request) return false;
    const hasBodyInInit = this.init.body !== undefined && this.init.body !== null;
    return !hasBodyInInit && this.request.body !== null;
  }

  /** Moves the body of its `Request` into `init`, from where each attempt can send it. */
  async buffer(signal: CancelSignal | undefined): Promise<void> {
    const bytes = await readWhole(this.request, signal);
    // Node 20 cannot follow a redirect with bytes in an `ArrayBuffer`, and Deno sends no length for an empty `Blob`.
    this.init.body = bytes.byteLength ? new Blob([bytes]) : bytes;
  }

  /**
   * Cancels an upload that `fetch` never took, once the call has failed. The body of a `Request` is ours by now. A
   * stream in `init` is still the caller's to send elsewhere, unless the caller aborted, when `fetch` cancels it too.
   */
  abandon(reason: unknown): void {
    const { body = null } = this.init;
    if (body === null) release(this.request, reason);
    else if (isStream(body) && this.caller?.signal.aborted) release({ body }, reason);
  }

  /** The arguments of one attempt. What a callback does to `init` or its headers does not reach the next attempt. */
  toArgs(signal?: AbortSignal): FetchArgs {
    const init = { ...this.init };
    if (init.headers) init.headers = copyHeaders(init.headers);
    if (signal) init.signal = signal;
    return [this.#input, init];
  }
}

/** The `FetchCall` that `call` has for its argument. */
export function fetchCallOf(call: Call): FetchCall {
  return call.args[0] as FetchCall;
}
