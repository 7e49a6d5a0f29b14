import { type Emit, emitter } from "../../core/events.ts";
import { wait } from "../../core/sleep.ts";
import { type Clock, GuardClock } from "../../internal/clock.ts";
import { follow, keptAlive } from "../../internal/host.ts";
import { sumOf } from "../../internal/maps.ts";
import { markHandled } from "../../internal/promises.ts";
import type { Site } from "../site.ts";
import type { Store } from "../store.ts";
import { Batch } from "./batch.ts";
import { type Command, CommandSender, weightOf } from "./command_sender.ts";
import { isMigrating } from "./faults.ts";
import type { OutageMonitor } from "./outage_monitor.ts";
import { Outages } from "./outages.ts";
import { commandFor, type Job, lua, type Script } from "./script.ts";

/**
 * KEYS: two that are never used. It fails while Redis takes no writes, and while their slot is being moved.
 * ARGV: filler, since a Redis that is nearly full refuses only large commands.
 */
const PROBE: Script = /* @__PURE__ */ lua(`
redis.call('SET', KEYS[1], '', 'PX', 1000)
return redis.call('DEL', KEYS[1])
`);

/** The most jobs in one command. Redis then works on one batch while the process makes the next. */
const MAX_JOBS = 50;

/** How many ms pass before a command is sent again whose keys were on their way to another node. */
const MIGRATION_DELAY = 20;

interface PendingJob extends Job {
  readonly onUncertain: (() => void) | undefined;
  resolve(reply: unknown): void;
  reject(error: unknown): void;
}

/**
 * Runs the scripts of one guard. It gives every command a time limit, and during an outage turns commands away at once.
 * Each guard has its own, since in a cluster one node may be down while the others serve.
 */
export class ScriptRunner {
  readonly store: Store;
  /** How the guard's keys begin. */
  readonly namespace: string;
  readonly whenDown: Store["whenDown"];
  /** An event that is about no call gets the name of the stack. */
  readonly emit: Emit;
  readonly clock: Clock = new GuardClock();
  readonly outages: Outages;
  /** Knows whether scripts can be run. */
  readonly monitor: OutageMonitor;
  readonly #settings: readonly string[];
  readonly #sender: CommandSender;
  readonly #batches = new Map<Script, Batch<PendingJob>>();
  /** The length of the last command that failed. */
  #failedLength = 0;
  #probe: Promise<void> | undefined;

  /** `settings` are sent with every command, once for all its jobs. */
  constructor(site: Site, settings: readonly string[] = []) {
    const { store, guard, namespace, options, stackName } = site;
    const emit = emitter(guard, options);
    this.#settings = settings;
    this.store = store;
    this.namespace = namespace;
    this.whenDown = site.whenDown;
    this.emit = emit && ((details, subject = { name: stackName }) => emit(details, subject));
    this.#sender = new CommandSender(store.connection, store.timeout);
    this.outages = new Outages(site, this.emit, this.clock);
    this.monitor = this.outages.addMonitor(() => this.#sendProbe());
  }

  /**
   * Runs `script`, or rejects with `StoreError`. `onUncertain` hears of a failure after the command was handed to the
   * client: it may have run, or may yet, when a paused server wakes or the client's offline queue is sent.
   */
  run(script: Script, keys: string[], args: string[], onUncertain?: () => void): Promise<unknown> {
    const error = this.monitor.refuseCommand();
    if (error) return Promise.reject(error);
    if (!this.monitor.refusesWrites) return this.runEvenIfDown(script, keys, args, onUncertain);
    return keptAlive(this.#probeWrites()).then(() => this.runEvenIfDown(script, keys, args, onUncertain));
  }

  /** As {@linkcode run}, but it tries during an outage too. */
  runEvenIfDown(script: Script, keys: string[], args: string[], onUncertain?: () => void): Promise<unknown> {
    const reply = new Promise((resolve, reject) => {
      this.#batchOf(script).add({ keys, args, onUncertain, resolve, reject }, script.isBatched ? MAX_JOBS : 1);
    });
    return keptAlive(reply);
  }

  /**
   * Runs a script that releases a lock, a slot or a place in line, with nobody waiting for the outcome. The client
   * sends it after the commands before it, so it undoes even one that runs late. If it is lost, a lease runs out
   * instead.
   */
  runInBackground(script: Script, keys: string[], args: string[]): void {
    const { connection, wakeChannel } = this.store;
    const command = commandFor([{ keys, args }], wakeChannel, this.#settings);
    const send = () => connection.evaluateInOrder(script, command.keys, command.args);
    markHandled(keptAlive(this.#sender.sendUntimed(send)));
  }

  /** Finds out whether scripts can be run again, if it is time to, for a guard whose calls are served without them. */
  lookForRecovery(): void {
    if (this.monitor.isDown && !this.monitor.refuseCommand()) markHandled(this.#probeWrites());
  }

  /** Sends a command under the time limit, and tells `monitor` how it ends. It rejects with `StoreError`. */
  send(
    monitor: OutageMonitor,
    weigh: Command["weigh"],
    send: Command["send"],
    onUncertain?: () => void,
  ): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.#sender.send({
        weigh,
        send,
        onReply(reply) {
          monitor.noteSuccess();
          resolve(reply);
        },
        onFailure: (error, kind) => {
          onUncertain?.();
          reject(error);
          this.outages.noteFailure(monitor, error, kind);
        },
        onLost: reject,
      });
    });
  }

  /** Hands `jobs` to the client as one command, with no time limit, and resolves to their replies. */
  evaluate(script: Script, jobs: readonly Job[], mayResend: () => boolean = () => true): Promise<unknown> {
    const { keys, args } = commandFor(jobs, this.store.wakeChannel, this.#settings);
    return this.store.connection.evaluate(script, keys, args, mayResend);
  }

  #batchOf(script: Script): Batch<PendingJob> {
    const batch = this.#batches.get(script) ?? new Batch<PendingJob>((jobs) => this.#sendJobs(script, jobs));
    this.#batches.set(script, batch);
    return batch;
  }

  #sendJobs(script: Script, jobs: PendingJob[]): void {
    const length = sumOf(jobs, ({ args }) => sumOf(args, (arg) => arg.length));
    const onUncertain = () => {
      this.#failedLength = length;
      for (const job of jobs) job.onUncertain?.();
    };
    const send: Command["send"] = (mayResend) => this.#evaluateAfterMigration(script, jobs, mayResend);
    this.send(this.monitor, () => weightOf(jobs.length, length), send, onUncertain).then(
      (replies) => jobs.forEach(({ resolve }, index) => resolve((replies as unknown[] | undefined)?.[index])),
      (error) => jobs.forEach(({ reject }) => reject(error)),
    );
  }

  /** A slot with few keys is moved in moments, so a command waits that out for up to `timeout`. */
  async #evaluateAfterMigration(script: Script, jobs: Job[], mayResend: () => boolean): Promise<unknown> {
    for (let waited = MIGRATION_DELAY;; waited += MIGRATION_DELAY) {
      try {
        return await this.evaluate(script, jobs, mayResend);
      } catch (error) {
        if (!isMigrating(error) || waited >= this.store.timeout || !mayResend()) throw error;
        await wait(MIGRATION_DELAY);
        if (!mayResend()) throw error;
      }
    }
  }

  /** Ends the outage if Redis takes a write, and else rejects. The commands that are due share one probe. */
  #probeWrites(): Promise<void> {
    if (this.#probe) return this.#probe;
    const reply = this.send(this.monitor, () => 1, (mayResend) => this.#sendProbe(mayResend));
    this.#probe = follow(reply, () => {
      this.#probe = undefined;
      this.monitor.noteRecovery();
    }, (error) => {
      this.#probe = undefined;
      throw error;
    });
    return this.#probe;
  }

  #sendProbe(mayResend?: () => boolean): Promise<unknown> {
    const filler = " ".repeat(this.monitor.refusesWrites ? this.#failedLength : 0);
    return this.evaluate(PROBE, [{ keys: [`${this.namespace}probe`, this.namespace], args: [filler] }], mayResend);
  }
}
