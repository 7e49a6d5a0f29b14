import { FINISH, RENEW } from "./scripts.ts";
import type { Link } from "../script_runner.ts";
import { keepRenewing, wholeMs } from "../timing.ts";

/** A load's hold on the lock of its key, from the look-up that took it until it is given back. */
export class Lock {
  readonly id: string;
  #link: Link;
  #keys: string[];
  /** It is there for as long as the lock has not been given back. */
  #stopRenewing: (() => void) | undefined;

  constructor(link: Link, keys: string[], id: string) {
    const args = [id, wholeMs(link.store.lease)];
    this.id = id;
    this.#link = link;
    this.#keys = keys;
    this.#stopRenewing = keepRenewing(() => link.run(RENEW, keys, args), link.renewal);
  }

  /** Gives the lock back at once, so that another may load. Nothing can be stored after this. */
  abandon(): void {
    if (this.#letGo()) this.#link.post(FINISH, this.#keys, [this.id]);
  }

  /**
   * Stores `record`, if there is one, and gives the lock back. Resolves to `false` if the lock was lost first, as it is
   * to a reset, and to `undefined` if Redis did not say. It never rejects: the work is done, and its callers get the
   * outcome whether Redis does or not.
   */
  async finish(record: string[]): Promise<boolean | undefined> {
    if (!this.#letGo()) return false;
    try {
      return !!Number(await this.#link.run(FINISH, this.#keys, [this.id, ...record]));
    } catch {
      this.#link.post(FINISH, this.#keys, [this.id]);
    }
  }

  #letGo(): boolean {
    const stop = this.#stopRenewing;
    this.#stopRenewing = undefined;
    stop?.();
    return !!stop;
  }
}
