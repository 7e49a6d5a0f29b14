import type { QueueLimits } from "../../core/queue/queue_limits.ts";
import { Resource } from "../../core/queue/resource.ts";

/** What all the semaphores of one limiter have in common. */
export interface SemaphoreConfig {
  readonly concurrency: number;
  readonly queueLimits: QueueLimits;
  /** Hears that no call runs or waits under `key` any more. */
  readonly onUnused: ((key: unknown) => void) | undefined;
}

/** The slots of a limiter for one key. Every call costs one. */
export class Semaphore extends Resource {
  /** The slots that are taken. */
  running = 0;
  readonly #config: SemaphoreConfig;

  constructor(config: SemaphoreConfig, key: unknown) {
    super(key, config.queueLimits);
    this.#config = config;
  }

  hasRoom(slots: number): boolean {
    return this.running + slots <= this.#config.concurrency;
  }

  protected onGrant(): void {
    this.running++;
  }

  protected onRevoke(): void {
    this.running--;
  }

  override end(): void {
    this.running--;
  }

  protected override onUnused(): void {
    this.#config.onUnused?.(this.key);
  }
}
