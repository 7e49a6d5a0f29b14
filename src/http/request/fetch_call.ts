import { type Call, named } from "../../core/call.ts";
import { checkObject, invalid } from "../../internal/check.ts";
import { GuardClock } from "../../internal/clock.ts";
import { isSignal } from "../../internal/objects.ts";
import type { Caller } from "../response/body.ts";
import { Exchange } from "../response/exchange.ts";
import { dedupeKey } from "./dedupe_key.ts";
import { copyHeaders, copyInit } from "./init.ts";
import { checkMethod, isRead, isWrite } from "./method.ts";
import { Outgoing } from "./outgoing.ts";
import { hasPlainRedirects, WriteRedirects } from "./redirects.ts";

/** What the options of `createFetch` mean for each of its calls. */
export interface CallSettings {
  readonly name: string | undefined;
  /** The methods that may be sent more than once, or `undefined` when no guard would do so. */
  readonly methods: ReadonlySet<string> | undefined;
  /** Whether a request of any method is sent again when the server directs it. */
  readonly retriesRefusals: boolean;
  /** Whether the user gave a `fetch`, which may take bodies that the runtime's does not. */
  readonly hasOwnFetch: boolean;
}

/** One call of the guarded `fetch`, checked and copied when it is made. It is the only argument that the layers get. */
export class FetchCall {
  readonly outgoing: Outgoing;
  /** In upper case. */
  readonly method: string;
  readonly origin: string;
  /** Set when the caller gave a signal. */
  readonly caller: Caller | undefined;
  /** Whether it may be sent again whatever became of the first attempt. */
  readonly isRepeatable: boolean;
  /** Whether it may be sent again at all. If it is not repeatable, that is only when the server directs it. */
  readonly isRetryable: boolean;
  /** Set for a write that may be repeated, and whose redirects the caller wants followed. */
  readonly redirects: WriteRedirects | undefined;
  /** Whether an attempt has been handed to `fetch`. */
  wasSent = false;
  /** Whether a redirect has shown that this write is, or may be, done. It is then not retried. */
  isRedirectedWrite = false;
  /** A call that joins another gives up its own exchange for that one's. */
  exchange = new Exchange();
  readonly #clock = new GuardClock();
  readonly #startedAt = this.#clock.now();
  #dedupeKey: string | undefined;

  /** Throws a `TypeError` for what `fetch` would refuse to send. */
  constructor(input: unknown, given: unknown, { name, methods, retriesRefusals, hasOwnFetch }: CallSettings) {
    const prefix = named(name, "fetch: ");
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

    this.outgoing = new Outgoing(input, source, init, { method: this.method, prefix, hasOwnFetch });
    const { protocol, host } = this.outgoing.url;
    this.origin = `${protocol}//${host}`;
    this.caller = signal ? { signal, source } : undefined;

    const isSafeToRepeat = methods !== undefined && (methods.has(this.method) || this.hasIdempotencyKey);
    // Other schemes, such as `data:` or a misspelt one, fail the same way every time.
    const isHttp = protocol === "http:" || protocol === "https:";
    this.isRetryable = (isSafeToRepeat || retriesRefusals) && isHttp && this.outgoing.keepForReplay();
    this.isRepeatable = this.isRetryable && isSafeToRepeat;
    if (this.isRepeatable && isWrite(this.method) && hasPlainRedirects(init, source)) {
      this.redirects = new WriteRedirects();
    }
  }

  get hasIdempotencyKey(): boolean {
    return Boolean(this.outgoing.headers?.get("idempotency-key"));
  }

  /** The ms since the call was made. */
  get elapsed(): number {
    return this.#clock.now() - this.#startedAt;
  }

  /** Equal only for calls that must get the same answer, and `undefined` for one that is not to be shared. */
  get dedupeKey(): string | undefined {
    if (!isRead(this.method)) return undefined;
    return this.#dedupeKey ??= dedupeKey(this.method, this.outgoing.request, this.outgoing.init);
  }

  /** Whether it may be retried, and has a body inside its `Request` that the first attempt would use up. */
  get needsUploadBuffered(): boolean {
    return this.isRetryable && this.outgoing.hasBodyInRequest;
  }
}

/** The `FetchCall` that `call` has for its argument. */
export function fetchCallOf(call: Call): FetchCall {
  return call.args[0] as FetchCall;
}
