import { type Cancel, startTimer } from "../../internal/timers.ts";
import { PendingCommands } from "./pending_commands.ts";

/**
 * The time limit is counted in this many ticks of a timer, and not read from a clock. A blocked event loop uses up only
 * one, so a busy process has time left to write its commands and to read their replies.
 */
const TICKS = 10;

interface Watched {
  readonly sentAtTick: number;
  readonly onSilence: () => void;
}

/**
 * Notices the commands that have waited for `timeout` ms in which nothing ahead of them was answered. So a backlog, in
 * the client or in Redis, is no silence, however long it is. It has a timer only while commands wait.
 */
export class Watchdog {
  readonly #timeout: number;
  readonly #ofClient: PendingCommands;
  /** On a cluster the client's oldest command may be stuck on another node, so those that it watches count too. */
  readonly #watched = new PendingCommands<Watched>();
  #tick = 0;
  #advancedAtTick = 0;
  #advancesSeen = 0;
  #cancelTimer: Cancel | undefined;

  /** `ofClient` are the commands of all the guards on the client. */
  constructor(timeout: number, ofClient: PendingCommands) {
    this.#timeout = timeout;
    this.#ofClient = ofClient;
  }

  /** Watches a command that is being sent, until the result is called. That must be done once, even by `onSilence`. */
  watch(onSilence: () => void): (wasAnswered: boolean) => void {
    const ofClient = this.#ofClient.add();
    const own = this.#watched.add({ sentAtTick: this.#tick, onSilence });
    this.#cancelTimer ??= this.#startTimer();
    return (wasAnswered) => {
      this.#ofClient.remove(ofClient, wasAnswered);
      this.#watched.remove(own, wasAnswered);
      if (this.#watched.oldest) return;
      this.#cancelTimer?.();
      this.#cancelTimer = undefined;
    };
  }

  #startTimer(): Cancel {
    return startTimer(() => this.#onTick(), this.#timeout / TICKS);
  }

  #onTick(): void {
    const advances = this.#ofClient.advances + this.#watched.advances;
    if (advances !== this.#advancesSeen) this.#advancedAtTick = this.#tick;
    this.#advancesSeen = advances;
    this.#tick++;
    this.#cancelTimer = this.#startTimer();
    for (let entry = this.#watched.oldest; entry && this.#hasTimedOut(entry.data); entry = this.#watched.oldest) {
      entry.data.onSilence();
    }
  }

  #hasTimedOut({ sentAtTick }: Watched): boolean {
    return this.#tick - Math.max(sentAtTick, this.#advancedAtTick) >= TICKS;
  }
}
