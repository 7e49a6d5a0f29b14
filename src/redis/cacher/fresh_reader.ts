import { onOutcome, unwrap } from "../../core/outcome.ts";
import { keptAlive } from "../../internal/host.ts";
import { Batch } from "../connection/batch.ts";
import { weightOf } from "../connection/command_sender.ts";
import type { Mget } from "../connection/commands.ts";
import { replyTo } from "../connection/connection.ts";
import { isMigrating } from "../connection/faults.ts";
import type { OutageMonitor } from "../connection/outage_monitor.ts";
import type { ScriptRunner } from "../connection/script_runner.ts";
import { freshUntilOf } from "./entry.ts";
import { READ } from "./scripts.ts";

/** The most entries that one command reads. */
const MAX_ENTRIES = 16;

/** Large entries are read fewer at a time, so that no reply is much longer than this. It has one time limit. */
const MAX_REPLY_LENGTH = 1_000_000;

/** After how many ms Redis's clock is read again. */
const CLOCK_INTERVAL = 10_000;

/** How often one key is asked for while it is being moved. Version 4 of `redis` gives up on concurrent redirections. */
const MAX_TRIES = 16;

interface Read {
  readonly key: string;
  resolve(entry: string | undefined): void;
  reject(error: unknown): void;
}

/**
 * Reads the fresh entries of one cacher with `MGET`. That costs Redis far less than a script, which copies each value
 * into Lua, and it works while Redis takes no writes. So it has an outage of its own.
 */
export class FreshReader {
  readonly #runner: ScriptRunner;
  readonly #generationKey: string;
  readonly #monitor: OutageMonitor;
  readonly #batch = new Batch<Read>((reads) => this.#send(reads));
  /** The length of the longest entry so far. Until there is a reply, any may be large. */
  #longest: number | undefined;
  /** The most by which Redis's clock was ahead of the runner's, and when that was. */
  #clock = { lead: Infinity, readAt: -Infinity };
  /** The reading of that clock that is on its way, which the reads that need it share. */
  #timing: Promise<unknown> | undefined;

  constructor(runner: ScriptRunner, generationKey: string) {
    this.#runner = runner;
    this.#generationKey = generationKey;
    this.#monitor = runner.outages.addMonitor(() => this.#getByScript([generationKey]));
  }

  /** The entry under `key`, if it is sure to be fresh and of the present generation. It rejects with `StoreError`. */
  read(key: string): Promise<string | undefined> {
    const error = this.#monitor.refuseCommand();
    if (error) return Promise.reject(error);
    const size = Math.min(MAX_REPLY_LENGTH / this.#expectedLength, MAX_ENTRIES);
    return keptAlive(new Promise((resolve, reject) => this.#batch.add({ key, resolve, reject }, size)));
  }

  /** The least ms for which `entry` stays fresh, or 0 if that is unknown. */
  freshFor(entry: string): number {
    return Math.max(0, freshUntilOf(entry) - (this.#runner.clock.now() + this.#clock.lead));
  }

  /** Hears of an entry that was read or is being written. */
  noteLength(length: number): void {
    this.#longest = Math.max(this.#longest ?? 1, length);
  }

  get #expectedLength(): number {
    return this.#longest ?? MAX_REPLY_LENGTH;
  }

  #send(reads: Read[]): void {
    const keys = [this.#generationKey, ...reads.map(({ key }) => key)];
    const mget = this.#runner.store.connection.commands.mgetOfMaster();
    const timing = mget && this.#readClockIfDue();
    const weigh = () => weightOf(reads.length, reads.length * this.#expectedLength);
    const values = this.#runner.send(this.#monitor, weigh, (mayResend) => this.#fetch(keys, mget, mayResend));
    Promise.all([values, timing]).then(([reply]) => {
      const [generation, ...entries] = (reply as unknown[]).map((value) => String(value ?? ""));
      for (const [index, { resolve }] of reads.entries()) {
        const entry = entries[index] ?? "";
        this.noteLength(entry.length);
        resolve(generation && entry.startsWith(`${generation}:`) && this.freshFor(entry) > 0 ? entry : undefined);
      }
      this.#runner.lookForRecovery();
    }, (error) => reads.forEach(({ reject }) => reject(error)));
  }

  /** While a slot is being moved, a command for several keys fails unless they are all on one side. */
  async #fetch(keys: string[], mget: Mget | undefined, mayResend: () => boolean): Promise<unknown[]> {
    const get = async (keys: string[]) =>
      mget ? await replyTo(mget(keys)) as unknown[] : await this.#getByScript(keys, mayResend);
    const getOne = async (key: string, tries: number): Promise<unknown> => {
      try {
        return (await get([key]))[0];
      } catch (error) {
        if (!isMigrating(error) || tries >= MAX_TRIES || !mayResend()) throw error;
        return await getOne(key, tries + 1);
      }
    };
    if (!this.#runner.store.connection.commands.isCluster) {
      try {
        return await get(keys);
      } catch (error) {
        if (!isMigrating(error) || !mayResend()) throw error;
      }
    }
    return await Promise.all(keys.map((key) => getOne(key, 1)));
  }

  #readClockIfDue(): Promise<unknown> | undefined {
    if (this.#runner.clock.now() - this.#clock.readAt < CLOCK_INTERVAL) return undefined;
    return this.#timing ??= onOutcome(
      this.#runner.send(this.#monitor, () => 1, (mayResend) => this.#getByScript([this.#generationKey], mayResend)),
      (outcome) => {
        this.#timing = undefined;
        return unwrap(outcome);
      },
    );
  }

  /** As `MGET`, and it reads Redis's clock too. */
  async #getByScript(keys: string[], mayResend?: () => boolean): Promise<unknown[]> {
    const sentAt = this.#runner.clock.now();
    const [[now, ...values]] = await this.#runner.evaluate(READ, [{ keys, args: [] }], mayResend) as [unknown[]];
    // Both clocks count whole ms, which can hide up to one.
    this.#clock = { lead: Number(now) + 1 - sentAt, readAt: sentAt };
    return values;
  }
}
