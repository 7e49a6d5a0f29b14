import type { Activity } from "../../core/activity.ts";
import { ifLost } from "../../internal/host.ts";
import { SharedTimer } from "../../internal/shared_timer.ts";
import type { Cancel } from "../../internal/timers.ts";
import { startRenewalTimer } from "../timing.ts";

/** The one whose commands an {@linkcode AskingLoop} times. */
export interface Asker {
  /** Sends a command, if one is needed, and acts on its reply. It must if `isDue`. It never rejects. */
  askIfNeeded(isDue: boolean): Promise<void> | undefined;
  /** Hears that there is nothing more to send for now. */
  onRest(): void;
}

/** Sees to it that one key has one command on its way at most, and that every change is looked at after it. */
export class AskingLoop {
  isRunning = false;
  readonly #asker: Asker;
  readonly #activity: Activity;
  #hasChanged = false;
  #isDue = false;
  /** They wait for the end of the next command. */
  readonly #listeners: (() => void)[] = [];
  #poll: SharedTimer | undefined;
  #cancelRenewal: Cancel | undefined;

  /** `activity` is busy while the loop runs. */
  constructor(asker: Asker, activity: Activity) {
    this.#asker = asker;
    this.#activity = activity;
  }

  get isPolling(): boolean {
    return this.#poll !== undefined;
  }

  /** Something has changed, and may need a command. */
  notice(): void {
    this.#hasChanged = true;
    if (this.isRunning) return;
    this.isRunning = true;
    this.#activity.begin();
    // On a serverless host the loop may be cut off with its request, and another must take it up.
    ifLost(this.#run(), () => {
      this.#stop();
      this.askSoon();
    });
  }

  /** A command is needed. */
  askSoon(): void {
    this.#isDue = true;
    this.notice();
  }

  /** As {@linkcode askSoon}, and resolves once that command is over, whether it reached Redis or not. */
  ask(): Promise<void> {
    this.askSoon();
    return new Promise((resolve) => this.#listeners.push(resolve));
  }

  /** Asks after `ms`, for calls that wait. */
  pollAfter(ms: number): void {
    this.stopTimers();
    this.#poll = new SharedTimer(() => this.askSoon(), ms);
  }

  /** Another call has come to depend on the poll. */
  backUpPoll(): void {
    this.#poll?.backUp();
  }

  /** Asks `ms` after the last command, to renew a lease. That does not hold the process open. */
  renewAfter(ms: number): void {
    if (this.#poll) this.stopTimers();
    this.#cancelRenewal ??= startRenewalTimer(() => this.askSoon(), ms);
  }

  stopTimers(): void {
    this.#poll?.cancel();
    this.#poll = undefined;
    this.#cancelRenewal?.();
    this.#cancelRenewal = undefined;
  }

  async #run(): Promise<void> {
    // Calls that are made in one go share the command. All but the first get their turn a microtask late.
    await undefined;
    await undefined;
    while (this.#hasChanged) {
      const isDue = this.#isDue;
      const listeners = this.#listeners.length;
      this.#hasChanged = this.#isDue = false;
      const asking = this.#asker.askIfNeeded(isDue);
      if (!asking) continue;
      this.stopTimers();
      await asking;
      for (const listener of this.#listeners.splice(0, listeners)) listener();
    }
    this.#stop();
    this.#asker.onRest();
  }

  #stop(): void {
    this.isRunning = false;
    this.#activity.end();
  }
}
