import { onOutcome, unwrap } from "../../core/outcome.ts";
import type { StartRequest } from "../../core/queue/wait_queue.ts";
import { suffixOf, uniqueId } from "../names.ts";
import { type Grant, PermitQueue, type PermitQueueConfig, type PermitSource } from "../queue/permit_queue.ts";
import { patienceOf } from "../queue/process_line.ts";
import { wholeMs } from "../timing.ts";
import { SYNC } from "./scripts.ts";

/** What all the semaphores of one shared limiter have in common. */
export interface SharedSemaphoreConfig extends PermitQueueConfig {
  readonly concurrency: number;
  /** Hears that nothing runs or waits under `key` any more. */
  onIdle(key: unknown): void;
}

/** The slots that this process holds under one key. Calls that began in an outage count too, once Redis is back. */
export class SharedSemaphore implements PermitSource {
  readonly queue: PermitQueue;
  running = 0;
  readonly #config: SharedSemaphoreConfig;
  readonly #key: unknown;
  readonly #redisKeys: string[];
  readonly #id = uniqueId();
  /** Numbers the commands, so that Redis can ignore one that comes late. */
  #version = 0;
  /** Whether Redis may have something on record for this process. */
  #isOnRecord = false;

  constructor(config: SharedSemaphoreConfig, key: unknown) {
    this.#config = config;
    this.#key = key;
    this.#redisKeys = ["slots", "line"].map((part) => config.runner.namespace + part + suffixOf(key));
    this.queue = new PermitQueue(config, key, this);
  }

  get holdsLeases(): boolean {
    return this.running > 0;
  }

  /** The caller is answered once the slot is free for all, so that nothing is left behind when it goes on. */
  start({ call, next }: StartRequest): Promise<unknown> {
    return onOutcome(next(call), async (outcome) => {
      this.running--;
      await this.queue.sync();
      return unwrap(outcome);
    });
  }

  async ask(costs: number[]): Promise<Grant> {
    const { runner } = this.#config;
    const { running } = this;
    const wanted = this.askLocally(costs).count;
    const count = Number(
      await runner.run(SYNC, this.#redisKeys, this.#syncArgs(wanted), () => this.#isOnRecord = true),
    );
    this.#isOnRecord = running + count > 0;
    // A process that holds every slot has nothing to poll for.
    return { count, wait: count < wanted ? 0 : runner.renewalInterval };
  }

  askLocally(costs: number[]): Grant {
    const { concurrency, runner } = this.#config;
    return { count: Math.min(costs.length, concurrency - this.running), wait: runner.renewalInterval };
  }

  take(): void {
    this.running++;
  }

  onIdle(): void {
    if (this.#isOnRecord) this.#config.runner.runInBackground(SYNC, this.#redisKeys, this.#syncArgs(0));
    this.#config.onIdle(this.#key);
  }

  #syncArgs(wanted: number): string[] {
    const { concurrency, runner: { store }, queueLimits } = this.#config;
    this.#version++;
    const counts = [this.#version, this.running, wanted, Math.min(concurrency, Number.MAX_SAFE_INTEGER)];
    return [this.#id, patienceOf(store, queueLimits.maxQueue), ...counts.map(String), wholeMs(store.lease)];
  }
}
