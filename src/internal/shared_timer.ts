import { host, startSharedTimer } from "./host.ts";
import type { Cancel } from "./timers.ts";

/**
 * One timer for all the calls of a queue or a batch. A test's fake clock drops its timers without notice, so each call
 * that comes to depend on this one backs it up.
 */
export class SharedTimer {
  readonly #callback: () => void;
  readonly #ms: number;
  readonly #cancelFirst: Cancel;
  #cancelBackup: Cancel | undefined;
  /** Whether a timer was started so lately that no test can have ended since. */
  #isFresh = false;

  constructor(callback: () => void, ms: number) {
    this.#callback = callback;
    this.#ms = ms;
    this.#cancelFirst = this.#start();
  }

  /** Starts a second timer for the whole delay, which can therefore fire only if the first is gone. */
  backUp(): void {
    // A host looks after shared timers itself.
    if (this.#isFresh || host) return;
    this.#cancelBackup?.();
    this.#cancelBackup = this.#start();
  }

  cancel(): void {
    this.#cancelFirst();
    this.#cancelBackup?.();
  }

  #start(): Cancel {
    this.#isFresh = true;
    Promise.resolve().then(() => this.#isFresh = false);
    return startSharedTimer(() => {
      this.cancel();
      this.#callback();
    }, this.#ms);
  }
}
