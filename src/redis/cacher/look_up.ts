import { uniqueId } from "../names.ts";
import { patienceOf } from "../admission/process_line.ts";
import { wholeMs } from "../timing.ts";
import type { CacherConfig } from "./config.ts";
import { headerOf } from "./entry.ts";
import { LEAVE_LINE, LOOK_UP } from "./scripts.ts";
import type { LockClaim } from "./writer.ts";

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
  /** It is there if this look-up took the lock. */
  readonly claim: LockClaim | undefined;
  /** An expired entry, or "". */
  readonly staleEntry: string;
  /** For how many ms that entry has been expired. */
  readonly staleFor: number;
  /** Whether something that is no entry was in its place. */
  readonly wasDamaged: boolean;
}

/** Asks Redis for the entry of one key or else its lock, and keeps this process's place in the line for that lock. */
export class LookUp {
  readonly #config: CacherConfig;
  readonly #suffix: string;
  readonly #onWoken: () => void;
  /** The id under which this process may be standing in line. */
  #place: string | undefined;
  /** After a miss a plain read would most likely miss again, and is skipped. */
  #hasMissed = false;

  /** `onWoken` hears of a message for its place in line. */
  constructor(config: CacherConfig, suffix: string, onWoken: () => void) {
    this.#config = config;
    this.#suffix = suffix;
    this.#onWoken = onWoken;
  }

  /** `wantsTurn` says whether to stand in line if the lock is taken. It rejects with `StoreError`. */
  async send(wantsTurn: boolean, unreadableHeader: string): Promise<Hit | Miss | undefined> {
    const { runner, reader, keys } = this.#config;
    if (!this.#hasMissed || runner.monitor.isDown) {
      const entry = await reader.read(keys.entry(this.#suffix));
      if (entry && headerOf(entry) !== unreadableHeader) return { type: "hit", entry };
    }
    const reply = await this.#askForLock(wantsTurn, unreadableHeader);
    if (reply?.type === "hit") reader.noteLength(reply.entry.length);
    this.#hasMissed = reply?.type === "miss";
    return reply;
  }

  leaveLine(): void {
    const { runner, keys } = this.#config;
    if (this.#place) runner.runInBackground(LEAVE_LINE, keys.of(this.#suffix), [this.#place]);
    this.#forgetPlace();
  }

  async #askForLock(wantsTurn: boolean, unreadableHeader: string): Promise<Hit | Miss | undefined> {
    const { runner, writer, keys, staleWhileRevalidate } = this.#config;
    const { store } = runner;
    const suffix = this.#suffix;
    const id = uniqueId();
    const place = this.#place ?? id;
    const patience = wantsTurn ? patienceOf(store) : "0";
    const args = [place, patience, id, wholeMs(store.lease), unreadableHeader, String(staleWhileRevalidate)];
    store.wakeUps?.add(place, this.#onWoken);
    let reply;
    try {
      reply = await runner.run(LOOK_UP, keys.of(suffix), args, () => {
        // The command may still run, and take a place or the lock.
        this.#place = place;
        writer.abandon({ suffix, id });
      });
    } catch (error) {
      if (!this.#place) store.wakeUps?.delete(place);
      throw error;
    }

    this.#place = place;
    if (!Array.isArray(reply)) {
      this.#forgetPlace();
      return reply ? { type: "hit", entry: String(reply) } : undefined;
    }
    const [lockHolder = "", staleEntry = "", staleFor, wasDamaged, standsInLine, takenAt = ""] = reply.map(String);
    if (standsInLine !== "1") this.#forgetPlace();
    return {
      type: "miss",
      lockHolder,
      claim: lockHolder === id ? { suffix, id, takenAt } : undefined,
      staleEntry,
      staleFor: Number(staleFor),
      wasDamaged: wasDamaged === "1",
    };
  }

  #forgetPlace(): void {
    if (this.#place) this.#config.runner.store.wakeUps?.delete(this.#place);
    this.#place = undefined;
  }
}
