import type { StoreError } from "../core/errors.ts";
import type { Clock } from "../internal/clock.ts";

/** For how many ms Redis is left alone after it has answered with an error. */
const PAUSE_AFTER_ERROR = 250;

/** How often, in ms, one command is let through although a ping is unanswered: its connection may be dead for good. */
const RETRY_DURING_SILENCE = 5_000;

/** Knows whether Redis is down for one guard, and when it is worth trying again. It has no timer. */
export class OutageMonitor {
  /** Hears that an outage is over. */
  onRecovery: (() => void) | undefined;
  readonly #clock: Clock;
  readonly #sendPing: () => Promise<unknown>;
  readonly #timeout: number;
  /** The failure that began the present outage. */
  #outage: StoreError | undefined;
  #retryAt = 0;
  /** The ping that Redis has yet to answer. */
  #ping: Promise<unknown> | undefined;
  #pingedAt = 0;

  /** A ping that takes more than `timeout` ms does not end an outage. */
  constructor(clock: Clock, sendPing: () => Promise<unknown>, timeout: number) {
    this.#clock = clock;
    this.#sendPing = sendPing;
    this.#timeout = timeout;
  }

  get isDown(): boolean {
    return this.#outage !== undefined;
  }

  /**
   * The error to turn a command away with, or `undefined` if it is to be sent. During a silence, letting one through
   * starts the wait for the next.
   */
  refuseCommand(): StoreError | undefined {
    if (!this.#outage) return undefined;
    if (this.#clock.now() < this.#retryAt) return this.#outage;
    if (this.#ping) this.#retryAt = this.#clock.now() + RETRY_DURING_SILENCE;
    return undefined;
  }

  /** Redis has answered. That ends any outage. */
  noteSuccess(): void {
    if (!this.#outage) return;
    this.#outage = undefined;
    this.#ping = undefined;
    this.onRecovery?.();
  }

  /** A command has failed, with an error or by silence. Returns whether that begins an outage. */
  noteFailure(error: StoreError, kind: "error" | "silence"): boolean {
    const begins = !this.#outage;
    this.#outage ??= error;
    if (!this.#ping) this.#retryAt = this.#clock.now() + PAUSE_AFTER_ERROR;
    const needsPing = !this.#ping || this.#clock.now() - this.#pingedAt >= RETRY_DURING_SILENCE;
    if (kind === "silence" && needsPing) this.#startPing();
    return begins;
  }

  /** Leaves a ping with the client, which answers it when Redis is back. So recovery needs no timer and no caller. */
  #startPing(): void {
    this.#pingedAt = this.#clock.now();
    this.#retryAt = this.#pingedAt + RETRY_DURING_SILENCE;
    const ping = this.#sendPing();
    this.#ping = ping;
    ping.then(() => this.#onPingSettled(ping, true), () => this.#onPingSettled(ping, false));
  }

  #onPingSettled(ping: Promise<unknown>, succeeded: boolean): void {
    if (ping !== this.#ping) return;
    if (this.#clock.now() - this.#pingedAt > this.#timeout) {
      // A Redis that is merely too slow would otherwise be trusted again, and cost every call its timeout.
      this.#startPing();
    } else if (succeeded) {
      this.noteSuccess();
    } else {
      this.#ping = undefined;
      this.#retryAt = this.#clock.now() + PAUSE_AFTER_ERROR;
    }
  }
}
