import { notify, type Scope } from "./cancel_signal.ts";

/** The scope of work that a guard may stop. It is far cheaper than an `AbortController`, and makes one on demand. */
export class Token implements Scope {
  aborted = false;
  reason: unknown;
  #listeners: Set<() => void> | undefined;
  #controller: AbortController | undefined;

  get listeners(): Set<() => void> {
    return this.#listeners ??= new Set();
  }

  /** Read it before the work starts, and so before any abort. */
  get signal(): AbortSignal {
    return (this.#controller ??= new AbortController()).signal;
  }

  /** Stops the work. With no `reason`, its signal gets the runtime's `AbortError`. */
  abort(reason?: unknown): void {
    this.aborted = true;
    this.reason = reason;
    if (this.#listeners) notify(this.#listeners);
    this.#controller?.abort(reason);
  }
}
