import type { StoreError } from "../../core/errors.ts";
import type { Clock } from "../../internal/clock.ts";
import type { FaultKind } from "./faults.ts";

/** For how many ms Redis is left alone after it has answered with an error. */
const PAUSE_AFTER_ERROR = 250;

/** How often, in ms, one command is let through although a ping is unanswered: its connection may be dead for good. */
const RETRY_DURING_SILENCE = 5_000;

/** What an {@linkcode OutageMonitor} needs of its owner. */
export interface OutageConfig {
  readonly clock: Clock;
  /** A ping that takes more ms than this does not end an outage. */
  readonly timeout: number;
  sendPing(): Promise<unknown>;
  /** Hears that an outage is over. */
  onRecovery(): void;
}

/** Knows whether Redis is down for one kind of command, and when it is worth trying again. It has no timer. */
export class OutageMonitor {
  /** Whether Redis has refused a write. It still runs the scripts that happen to need none, so they prove nothing. */
  refusesWrites = false;
  readonly #config: OutageConfig;
  /** The failure that began the present outage. */
  #outage: StoreError | undefined;
  #retryAt = 0;
  /** The ping that Redis has yet to answer. */
  #ping: Promise<unknown> | undefined;
  #pingedAt = 0;

  constructor(config: OutageConfig) {
    this.#config = config;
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
    if (this.#now() < this.#retryAt) return this.#outage;
    if (this.#ping) this.#retryAt = this.#now() + RETRY_DURING_SILENCE;
    return undefined;
  }

  /** Redis has answered a command. That ends any outage, unless writes were refused. */
  noteSuccess(): void {
    if (!this.refusesWrites) this.noteRecovery();
  }

  /** Redis has answered a ping, which writes if the commands do. */
  noteRecovery(): void {
    if (!this.#outage) return;
    this.#outage = undefined;
    this.#ping = undefined;
    this.refusesWrites = false;
    this.#config.onRecovery();
  }

  noteFailure(error: StoreError, kind: FaultKind): void {
    this.#outage ??= error;
    if (kind === "noWrites") this.refusesWrites = true;
    if (!this.#ping) this.#retryAt = this.#now() + PAUSE_AFTER_ERROR;
    const needsPing = !this.#ping || this.#now() - this.#pingedAt >= RETRY_DURING_SILENCE;
    if (kind === "silence" && needsPing) this.#startPing();
  }

  /** Leaves a ping with the client, which answers it when Redis is back. So recovery needs no timer and no caller. */
  #startPing(): void {
    this.#pingedAt = this.#now();
    this.#retryAt = this.#pingedAt + RETRY_DURING_SILENCE;
    const ping = this.#config.sendPing();
    this.#ping = ping;
    ping.then(() => this.#onPingSettled(ping, true), () => this.#onPingSettled(ping, false));
  }

  #onPingSettled(ping: Promise<unknown>, succeeded: boolean): void {
    if (ping !== this.#ping) return;
    if (this.#now() - this.#pingedAt > this.#config.timeout) {
      // A Redis that is merely too slow would otherwise be trusted again, and cost every call its timeout.
      this.#startPing();
    } else if (succeeded) {
      this.noteRecovery();
    } else {
      this.#ping = undefined;
      this.#retryAt = this.#now() + PAUSE_AFTER_ERROR;
    }
  }

  #now(): number {
    return this.#config.clock.now();
  }
}
