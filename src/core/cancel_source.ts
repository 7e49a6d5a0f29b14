import { host } from "../internal/host.ts";
import { type CancelSignal, ORIGIN, type Origin, runListeners } from "./cancel_signal.ts";

const UNHEDGED: Origin = {};

/** The signal of work that a guard may stop. It is far cheaper than an `AbortController`, and makes one on demand. */
export class CancelSource implements CancelSignal {
  readonly guardOrigin: Origin;
  aborted = false;
  reason: unknown;
  #listeners: Set<() => void> | undefined;
  #controller: AbortController | undefined;
  /** On a serverless host, it has the controller aborted in the request that runs the work. */
  #abortInOwnRequest: (() => void) | undefined;

  constructor(origin: Origin = UNHEDGED) {
    this.guardOrigin = origin;
  }

  get guardListeners(): Set<() => void> {
    return this.#listeners ??= new Set();
  }

  /** An `AbortSignal` for the work. It follows only an abort that comes after it was first read. */
  get abortSignal(): AbortSignal {
    this.#controller ??= this.#createController();
    return this.#controller.signal;
  }

  /** Stops the work. With no `reason`, its `AbortSignal` gets the runtime's `AbortError`. */
  abort(reason?: unknown): void {
    this.aborted = true;
    this.reason = reason;
    if (this.#listeners) runListeners(this.#listeners);
    if (this.#abortInOwnRequest) this.#abortInOwnRequest();
    else this.#controller?.abort(reason);
  }

  #createController(): AbortController {
    const controller = new AbortController();
    // It is not enumerable, so that a test which compares signals by value finds an ordinary one.
    Object.defineProperty(controller.signal, ORIGIN, { value: this.guardOrigin });
    // Another request may abort the work, and could not touch the timers and streams that its listeners want to stop.
    if (host) {
      new Promise<void>((resolve) => this.#abortInOwnRequest = resolve).then(() => controller.abort(this.reason));
    }
    return controller;
  }
}
