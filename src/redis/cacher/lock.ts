import type { Cancel } from "../../internal/timers.ts";
import { keepRenewing } from "../timing.ts";
import type { CacherConfig } from "./config.ts";
import type { EntryRecord } from "./record.ts";
import type { LockClaim, Writer } from "./writer.ts";

/** Whether a lock was still held as it was given back. A reset makes it "lost", and an outage "unknown". */
export type LockState = "held" | "lost" | "unknown";

/** A load's hold on the lock of its key, from the look-up that took it until it is given back. */
export class Lock {
  readonly id: string;
  readonly #writer: Writer;
  readonly #claim: LockClaim;
  readonly #stopRenewing: Cancel;
  #isHeld = true;

  constructor({ runner, writer }: CacherConfig, claim: LockClaim) {
    this.id = claim.id;
    this.#writer = writer;
    this.#claim = claim;
    this.#stopRenewing = keepRenewing(() => writer.renew(claim), runner.store.renewalInterval);
  }

  /** Gives the lock back at once, so that another process may load. Nothing can be stored after this. */
  abandon(): void {
    if (!this.#isHeld) return;
    this.#letGo();
    this.#writer.abandon(this.#claim);
  }

  /**
   * Stores any `record`, if the lock is still held, and gives the lock back. It never rejects: the work is done, and
   * its callers get the outcome whether Redis does or not.
   */
  async finish(record: EntryRecord | undefined): Promise<LockState> {
    if (!this.#isHeld) return "lost";
    this.#letGo();
    try {
      return await this.#writer.finish(this.#claim, record) ? "held" : "lost";
    } catch {
      this.#writer.abandon(this.#claim);
      return "unknown";
    }
  }

  #letGo(): void {
    this.#isHeld = false;
    this.#stopRenewing();
  }
}
