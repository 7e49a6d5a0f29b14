import { type CancelSignal, runListeners } from "./cancel_signal.ts";

/** The signal of work that a guard may stop. It is far cheaper than an `AbortController`, and makes one on demand. */
export class CancelSource implements CancelSignal {
  aborted = false;
  reason: unknown;
  #listeners: Set<() => void> | undefined;
  #controller: AbortController | undefined;

  get listeners(): Set<() => void> {
    return this.#listeners ??= new Set();
  }

  /** An `AbortSignal` for the work. It follows only an abort that comes after it was first read. */
  get abortSignal(): AbortSignal {
    this.#controller ??= new AbortController();
    return this.#controller.signal;
  }

  /** Stops the work. With no `reason`, its `AbortSignal` gets the runtime's `AbortError`. */
  abort(reason?: unknown): void {
    this.aborted = true;
    this.reason = reason;
    if (this.#listeners) runListeners(this.#listeners);
    this.#controller?.abort(reason);
  }
}
