import type { Run } from "../../core/layer.ts";
import type { Scope } from "../../core/cancel_signal.ts";
import { Gate, type GateConfig, type Grant, type Permits } from "../queue/permit_queue.ts";
import { SYNC } from "./scripts.ts";
import { patienceOf } from "../queue/process_line.ts";
import { suffixOf, uniqueId } from "../names.ts";
import { wholeMs } from "../timing.ts";

/** What all the slots of one shared limiter have in common. */
export interface LeasedSlotsConfig extends GateConfig {
  readonly concurrency: number;
  /** Hears that nothing runs or waits under `key` any more. */
  onIdle(key: unknown): void;
}

/** The slots that this process holds under one key. Calls that began in an outage count too, once Redis is back. */
export class LeasedSlots implements Permits {
  readonly gate: Gate;
  running = 0;
  #config: LeasedSlotsConfig;
  #key: unknown;
  #redisKeys: string[];
  #id = uniqueId();
  #version = 0;
  /** Whether Redis may have something on record for this process. */
  #recorded = false;

  constructor(config: LeasedSlotsConfig, key: unknown) {
    this.#config = config;
    this.#key = key;
    this.#redisKeys = ["slots", "line"].map((part) => config.link.namespace + part + suffixOf(key));
    this.gate = new Gate(config, key, this);
  }

  get leased(): boolean {
    return this.running > 0;
  }

  costOf(): number {
    return 1;
  }

  async ask(costs: number[]): Promise<Grant> {
    const { link } = this.#config;
    const { running } = this;
    const want = this.askLocally(costs).count;
    const count = Number(await link.run(SYNC, this.#redisKeys, this.#state(want), () => this.#recorded = true));
    this.#recorded = running + count > 0;
    // A process that holds every slot has nothing to poll for.
    return { count, wait: count < want ? 0 : link.renewal };
  }

  askLocally(costs: number[]): Grant {
    const { concurrency, link } = this.#config;
    return { count: Math.min(costs.length, concurrency - this.running), wait: link.renewal };
  }

  take(): void {
    this.running++;
  }

  /** The caller is answered once the slot is free for all, so that nothing is left behind when it goes on. */
  run(next: Run, self: unknown, args: unknown[], scope: Scope | undefined): Promise<unknown> {
    return next(self, args, scope).finally(() => {
      this.running--;
      return this.gate.sync();
    });
  }

  onIdle(): void {
    if (this.#recorded) this.#config.link.post(SYNC, this.#redisKeys, this.#state(0));
    this.#config.onIdle(this.#key);
  }

  #state(want: number): string[] {
    const { concurrency, link } = this.#config;
    const counts = [++this.#version, this.running, want, Math.min(concurrency, Number.MAX_SAFE_INTEGER)];
    return [this.#id, patienceOf(this.#config), ...counts.map(String), wholeMs(link.store.lease)];
  }
}
