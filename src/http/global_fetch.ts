// The global `fetch` is looked up at each attempt, so that a mock or a tracer can be installed at any time. But what is
// installed may lead back to the guarded `fetch`, as after `globalThis.fetch = createFetch()` and a tracer around that.

import { named } from "../core/call.ts";
import { markRefusal } from "../core/outcome.ts";
import { guardsOf } from "../core/registry.ts";
import { isObject } from "../internal/objects.ts";
import type { Fetch, FetchArgs } from "./options.ts";

/** After this many attempts, each sent after the one before and none answered, a loop is worth a probe. */
const SUSPICIOUS_DEPTH = 100;

/** It needs no network, and can be found again in a URL that a wrapper has rewritten. */
const PROBE = "aid-async-loop-probe";

/** What is known of a function that has been installed as the global `fetch`. */
interface Installed {
  /**
   * "wrapper" is known to lead back, so attempts skip it. "loop" has called back with the probe only, so its calls
   * cannot be told from new ones.
   */
  kind: "unknown" | "wrapper" | "loop";
  /** How many attempts it was given, one after another, since it last answered or had none. */
  depth: number;
}

/** An attempt that was sent while the global `fetch` was not the original. */
interface Attempt {
  readonly url: string;
  readonly args: FetchArgs;
  readonly installed: Installed;
}

function urlOf(input: unknown): string {
  return isObject(input) && "url" in input ? String(input.url) : String(input);
}

/** Sends the attempts of one guarded `fetch` through the global one, and never in a circle. */
export class GlobalFetch {
  /** The global `fetch` from before the guarded one existed. */
  readonly #original: Fetch = globalThis.fetch;
  readonly #guarded: Fetch;
  readonly #name: string | undefined;
  readonly #installed = new WeakMap<Fetch, Installed>();
  /** The pending attempts, by each object among their arguments. */
  readonly #attempts = new WeakMap<object, Attempt>();
  /** The attempt that is being handed to the global `fetch` right now, until that call returns its promise. */
  #current: Attempt | undefined;
  #pending = 0;
  #isSameTurn = false;

  constructor(guarded: Fetch, name: string | undefined) {
    this.#guarded = guarded;
    this.#name = name;
  }

  /** The function that the next attempt is expected to reach first, the guarded `fetch` itself apart. */
  get target(): Fetch {
    return globalThis.fetch === this.#guarded ? this.#original : globalThis.fetch;
  }

  send(...args: FetchArgs): Promise<Response> {
    const fetch: Fetch = globalThis.fetch;
    if (fetch === this.#original) return fetch(...args);
    const installed = this.#installed.get(fetch) ??
      { kind: this.#wrapsGuarded(fetch) ? "wrapper" : "unknown", depth: 0 };
    this.#installed.set(fetch, installed);
    if (installed.kind === "unknown") this.#watchDepth(fetch, installed);
    if (installed.kind === "loop") throw this.#loopError();
    // The original can lead back too, if it is an earlier guarded `fetch`.
    return this.#run(installed.kind === "wrapper" ? this.#original : fetch, args, installed);
  }

  /** If a call is one of our own attempts come back, or the probe, this answers it. It has been guarded already. */
  intercept(input: unknown, init: unknown): Promise<Response> | undefined {
    if (this.#pending === 0) return undefined;
    const url = urlOf(input);
    if (url.includes(PROBE)) {
      this.#installed.set(globalThis.fetch, { kind: "loop", depth: 0 });
      return Promise.reject(this.#loopError());
    }
    const attempts = objectsIn(input, init).map((object) => this.#attempts.get(object));
    const attempt = [this.#current, ...attempts].find((attempt) => attempt?.url === url);
    if (!attempt) return undefined;
    attempt.installed.kind = "wrapper";
    const original = this.#original;
    // The attempt's own arguments are sent, or the wrapper's changes would apply twice. A streamed body is the
    // exception, since the wrapper may have moved it into a new `Request`.
    return original(...hasStream(attempt.args) ? [input, init] as FetchArgs : attempt.args);
  }

  /** Whether `fetch` is the guarded `fetch`, or was made by wrapping it in more guards of this library. */
  #wrapsGuarded(fetch: Fetch): boolean {
    return fetch === this.#guarded || guardsOf(this.#guarded).some((guard) => guardsOf(fetch).includes(guard));
  }

  async #run(fetch: Fetch, args: FetchArgs, installed: Installed): Promise<Response> {
    const attempt = { url: urlOf(args[0]), args, installed };
    const objects = objectsIn(...args);
    for (const object of objects) this.#attempts.set(object, attempt);
    this.#pending++;
    try {
      const response = await this.#call(fetch, attempt);
      installed.depth = 0;
      return response;
    } finally {
      this.#pending--;
      if (this.#pending === 0) installed.depth = 0;
      for (const object of objects) this.#attempts.delete(object);
    }
  }

  #call(fetch: Fetch, attempt: Attempt): Promise<Response> {
    const outer = this.#current;
    this.#current = attempt;
    try {
      return fetch(...attempt.args);
    } finally {
      this.#current = outer;
    }
  }

  /** Calls that are made side by side count as one, so that a burst is not taken for a loop. */
  #watchDepth(fetch: Fetch, installed: Installed): void {
    if (this.#isSameTurn && !this.#current) return;
    this.#isSameTurn = true;
    Promise.resolve().then(() => this.#isSameTurn = false);
    installed.depth++;
    if (installed.depth === SUSPICIOUS_DEPTH) probe(fetch);
  }

  #loopError(): unknown {
    const message = "The global fetch calls this guarded fetch, which calls the global fetch. Give it the original " +
      "one, as in createFetch({ fetch })";
    return markRefusal(new TypeError(named(this.#name, message)));
  }
}

/** The objects among the arguments of `fetch` that a wrapper is likely to pass on. */
function objectsIn(input: unknown, init: unknown): object[] {
  const { headers, signal } = Object(init) as RequestInit;
  return [input, init, headers, signal].filter(isObject);
}

function hasStream([input, init]: FetchArgs): boolean {
  const body = init.body ?? (typeof input === "string" ? null : input.body);
  return isObject(body) && ("getReader" in body || Symbol.asyncIterator in body);
}

async function probe(fetch: Fetch): Promise<void> {
  try {
    await fetch(`data:,${PROBE}`, {});
  } catch {
    // All that matters is whether it came back.
  }
}
