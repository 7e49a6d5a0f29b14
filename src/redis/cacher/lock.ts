import type { Cancel } from "../../internal/timers.ts";
import type { ScriptRunner } from "../script_runner.ts";
import { keepRenewing, wholeMs } from "../timing.ts";
import { FINISH, RENEW } from "./scripts.ts";

/** Whether a lock was still held as it was given back. A reset makes it "lost", and an outage "unknown". */
export type LockState = "held" | "lost" | "unknown";

/** A load's hold on the lock of its key, from the look-up that took it until it is given back. */
export class Lock {
  readonly id: string;
  readonly #runner: ScriptRunner;
  readonly #redisKeys: string[];
  readonly #stopRenewing: Cancel;
  #isHeld = true;

  constructor(runner: ScriptRunner, redisKeys: string[], id: string) {
    const args = [id, wholeMs(runner.store.lease)];
    this.id = id;
    this.#runner = runner;
    this.#redisKeys = redisKeys;
    this.#stopRenewing = keepRenewing(() => runner.run(RENEW, redisKeys, args), runner.renewalInterval);
  }

  /** Gives the lock back at once, so that another process may load. Nothing can be stored after this. */
  abandon(): void {
    if (!this.#isHeld) return;
    this.#letGo();
    this.#runner.runInBackground(FINISH, this.#redisKeys, [this.id]);
  }

  /**
   * Stores `record`, if the lock is still held, and gives the lock back. It never rejects: the work is done, and its
   * callers get the outcome whether Redis does or not.
   */
  async finish(record: readonly string[]): Promise<LockState> {
    if (!this.#isHeld) return "lost";
    this.#letGo();
    try {
      return Number(await this.#runner.run(FINISH, this.#redisKeys, [this.id, ...record])) > 0 ? "held" : "lost";
    } catch {
      this.#runner.runInBackground(FINISH, this.#redisKeys, [this.id]);
      return "unknown";
    }
  }

  #letGo(): void {
    this.#isHeld = false;
    this.#stopRenewing();
  }
}
