import { onOutcome, unwrap } from "../../core/outcome.ts";
import { keptAlive } from "../../internal/host.ts";
import { KeyMap } from "../../internal/key_map.ts";
import type { ScriptRunner } from "../connection/script_runner.ts";
import { suffixOf } from "../names.ts";
import { wholeMs } from "../timing.ts";
import type { CacheKeys } from "./keys.ts";
import { changeMessage, type LocalTier } from "./local_tier.ts";
import type { EntryRecord } from "./record.ts";
import { DROP_TAGGED, FINISH, MARK_TAG, RENEW, RESET, WRITE } from "./scripts.ts";

/** A load's claim to the lock of its key. */
export interface LockClaim {
  readonly suffix: string;
  readonly id: string;
  /** When Redis gave it the lock, in µs. */
  readonly takenAt: string;
}

interface TagReset {
  readonly running: Promise<boolean>;
  next?: Promise<boolean>;
}

/** The commands that change the entries of one cacher. Each rejects with `StoreError` if Redis does not confirm it. */
export class Writer {
  readonly #runner: ScriptRunner;
  readonly #keys: CacheKeys;
  readonly #tier: LocalTier | undefined;
  readonly #isTagged: boolean;
  readonly #tagResets = new KeyMap<TagReset>();

  /** `isTagged` says whether loads give tags. */
  constructor(runner: ScriptRunner, keys: CacheKeys, tier: LocalTier | undefined, isTagged: boolean) {
    this.#runner = runner;
    this.#keys = keys;
    this.#tier = tier;
    this.#isTagged = isTagged;
  }

  /** Resolves to 0 if the lock is lost. */
  renew({ suffix, id }: LockClaim): Promise<unknown> {
    const keys = [...this.#keys.of(suffix), this.#keys.tagResets];
    return this.#runner.run(RENEW, keys, [id, wholeMs(this.#runner.store.lease)]);
  }

  /** Gives the lock back and stores nothing, with nobody waiting for that. */
  abandon({ suffix, id }: Omit<LockClaim, "takenAt">): void {
    this.#runner.runInBackground(FINISH, this.#keys.of(suffix), [id]);
  }

  /** Stores `record`, if there is one, and gives the lock back. Resolves to whether no reset had outdated the load. */
  async finish({ suffix, id, takenAt }: LockClaim, record: EntryRecord | undefined): Promise<boolean> {
    if (!record) return Number(await this.#runner.run(FINISH, this.#keys.of(suffix), [id])) > 0;
    // A cluster sends each message to every node, so a load is announced only where there are tiers to hear of it.
    const message = this.#tier ? changeMessage(suffix, this.#tier.id) : "";
    const { keys, args } = this.#storing(suffix, record, message);
    return Number(await this.#runner.run(FINISH, keys, [id, this.#isTagged ? takenAt : "", ...args])) > 0;
  }

  async write(key: unknown, record: EntryRecord): Promise<void> {
    const suffix = suffixOf(key);
    const { keys, args } = this.#storing(suffix, record, changeMessage(suffix));
    await this.#runner.runEvenIfDown(WRITE, keys, ["", "", ...args]);
  }

  /** Resets one key, or every key for `undefined`. Resolves to whether there was anything to reset. */
  async reset(key: unknown): Promise<boolean> {
    const suffix = suffixOf(key);
    const keys = key === undefined ? [this.#keys.generation] : this.#keys.of(suffix);
    return Number(await this.#runner.runEvenIfDown(RESET, keys, [this.#keys.changes, changeMessage(suffix)])) > 0;
  }

  /** Resolves to whether any key carried `tag`. The resets that come while one is running share the next. */
  resetTag(tag: unknown): Promise<boolean> {
    const start = (): Promise<boolean> => {
      const reset: TagReset = {
        running: onOutcome(this.#dropTagged(tag), (outcome) => {
          if (!reset.next) this.#tagResets.delete(tag);
          return unwrap(outcome) as boolean;
        }),
      };
      this.#tagResets.set(tag, reset);
      return reset.running;
    };
    const reset = this.#tagResets.get(tag);
    return reset ? keptAlive(reset.next ??= onOutcome(reset.running, start)) : start();
  }

  /** Resets the keys that carry `tag`, some at a time so as not to hold Redis up. */
  async #dropTagged(tag: unknown): Promise<boolean> {
    const { generation, tagResets, changes } = this.#keys;
    await this.#runner.runEvenIfDown(MARK_TAG, [tagResets], [suffixOf(tag)]);
    let hasDropped = false;
    let hasRenamed = "0";
    let suffixes: string[] = [];
    do {
      const ofSuffixes = suffixes.flatMap((suffix) => [this.#keys.entry(suffix), this.#keys.lock(suffix)]);
      const keys = [generation, this.#keys.tagged(tag), this.#keys.beingReset(tag), ...ofSuffixes];
      const args = [changes, changeMessage(""), hasRenamed, ...suffixes];
      const reply = await this.#runner.runEvenIfDown(DROP_TAGGED, keys, args) as unknown[];
      if (Number(reply[0]) > 0) hasDropped = true;
      hasRenamed = String(reply[1]);
      suffixes = reply.slice(2).map(String);
    } while (suffixes.length > 0);
    return hasDropped;
  }

  #storing(suffix: string, record: EntryRecord, message: string): { keys: string[]; args: string[] } {
    const { freshFor, keptFor, body, tags } = record;
    const tagKeys = tags.map((tag) => this.#keys.tagged(tag));
    return {
      keys: [...this.#keys.of(suffix), this.#keys.tagResets, ...tagKeys],
      args: [
        this.#keys.changes,
        message,
        suffix,
        wholeMs(freshFor),
        wholeMs(keptFor),
        body,
        ...tags.map(suffixOf),
      ],
    };
  }
}
