import { uniqueId } from "../names.ts";
import { patienceOf } from "../queue/process_line.ts";
import type { ScriptRunner } from "../script_runner.ts";
import { wholeMs } from "../timing.ts";
import { FINISH, LEAVE_LINE, LOOK_UP } from "./scripts.ts";

/** Redis has a fresh entry. */
export interface Hit {
  readonly type: "hit";
  readonly entry: string;
}

/** Redis has no fresh entry. */
export interface Miss {
  readonly type: "miss";
  /** The id of the load that holds the lock, or "" if it is being kept for a process that has waited longer. */
  readonly lockHolder: string;
  /** Whether this look-up took the lock. */
  readonly tookLock: boolean;
  /** An expired entry, or "". */
  readonly staleEntry: string;
  /** For how many ms that entry has been expired. */
  readonly staleFor: number;
  /** Whether something that is no entry was in its place. */
  readonly wasDamaged: boolean;
}

/** Asks Redis for the entry of one key or else its lock, and keeps this process's place in the line for that lock. */
export class LookUp {
  readonly #runner: ScriptRunner;
  readonly #redisKeys: string[];
  readonly #staleWhileRevalidate: number;
  /** The id under which this process may be standing in line. */
  #place: string | undefined;

  constructor(runner: ScriptRunner, redisKeys: string[], staleWhileRevalidate: number) {
    this.#runner = runner;
    this.#redisKeys = redisKeys;
    this.#staleWhileRevalidate = staleWhileRevalidate;
  }

  /** `wantsTurn` says whether to stand in line if the lock is taken. It rejects with `StoreError`. */
  async send(wantsTurn: boolean, unreadableHeader: string): Promise<Hit | Miss | undefined> {
    const runner = this.#runner;
    const { store } = runner;
    const lockId = uniqueId();
    const place = this.#place ?? lockId;
    const patience = wantsTurn ? patienceOf(store) : "0";
    const args = [place, patience, lockId, wholeMs(store.lease), unreadableHeader, String(this.#staleWhileRevalidate)];
    const reply = await runner.run(LOOK_UP, this.#redisKeys, args, () => {
      // The command may still run, and take a place or the lock.
      this.#place = place;
      runner.runInBackground(FINISH, this.#redisKeys, [lockId]);
    });

    if (!Array.isArray(reply)) {
      this.#place = undefined;
      return reply ? { type: "hit", entry: String(reply) } : undefined;
    }
    const [lockHolder = "", staleEntry = "", staleFor, wasDamaged, standsInLine] = reply.map(String);
    this.#place = standsInLine === "1" ? place : undefined;
    return {
      type: "miss",
      lockHolder,
      tookLock: lockHolder === lockId,
      staleEntry,
      staleFor: Number(staleFor),
      wasDamaged: wasDamaged === "1",
    };
  }

  leaveLine(): void {
    if (this.#place) this.#runner.runInBackground(LEAVE_LINE, this.#redisKeys, [this.#place]);
    this.#place = undefined;
  }
}
