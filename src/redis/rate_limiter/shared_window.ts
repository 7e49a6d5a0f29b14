import type { Call } from "../../core/call.ts";
import type { Run } from "../../core/layer.ts";
import type { StartRequest } from "../../core/queue/wait_queue.ts";
import type { Expiring } from "../../internal/expiring_map.ts";
import { RollingCounter } from "../../internal/rolling_counter.ts";
import { suffixOf, uniqueId } from "../names.ts";
import { type Grant, PermitQueue, type PermitQueueConfig, type PermitSource } from "../queue/permit_queue.ts";
import { patienceOf } from "../queue/process_line.ts";
import { wholeMs } from "../timing.ts";
import { PASS } from "./scripts.ts";

/** What all the windows of one shared rate limiter have in common. */
export interface SharedWindowConfig extends PermitQueueConfig {
  /** The limit, with a margin for rounding. */
  readonly capacity: number;
  readonly interval: number;
}

/** A waiter asks at least this often, in ms: room may come early, after a flush or when a process ahead leaves. */
const LONGEST_WAIT = 1_000;

/** A rate limiter's window for one key. It remembers this process's own starts, so an outage opens no second window. */
export class SharedWindow implements PermitSource, Expiring {
  readonly holdsLeases = false;
  readonly #config: SharedWindowConfig;
  readonly #key: unknown;
  readonly #id = uniqueId();
  readonly #spentHere: RollingCounter;
  /** It is there only while calls wait, since a key is remembered for a whole interval after its last call. */
  #queue: PermitQueue | undefined;
  /** The earliest time at which the call that was refused last could fit. */
  #roomAt = 0;

  constructor(config: SharedWindowConfig, key: unknown) {
    this.#config = config;
    this.#key = key;
    this.#spentHere = new RollingCounter(config.interval);
  }

  get waiting(): number {
    return this.#queue?.waiting ?? 0;
  }

  /** Runs `call` once there is room for `cost`. */
  enter(call: Call, next: Run, cost: number): Promise<unknown> {
    this.#queue ??= new PermitQueue(this.#config, this.#key, this);
    // Under no limit nothing has a cost, which also keeps an infinite one out of the totals.
    const counted = this.#config.capacity < Infinity ? cost : 0;
    return this.#queue.enter({ call, next, cost: counted, priority: 0 });
  }

  start({ call, next }: StartRequest): Promise<unknown> {
    return next(call);
  }

  expiresAt(): number {
    return this.#queue ? Infinity : this.#spentHere.lastExpiry ?? 0;
  }

  async ask(costs: number[]): Promise<Grant> {
    const { runner, capacity, interval, queueLimits } = this.#config;
    const keys = ["starts", "line"].map((part) => runner.namespace + part + suffixOf(this.#key));
    const longestWait = wholeMs(Math.min(LONGEST_WAIT, runner.renewalInterval));
    const args = [this.#id, patienceOf(runner.store, queueLimits.maxQueue), capacity, interval, longestWait, ...costs];
    const [count, wait, roomIn] = await runner.run(PASS, keys, args.map(String)) as unknown[];
    this.#roomAt = runner.clock.now() + Number(roomIn);
    return { count: Number(count), wait: Number(wait) };
  }

  askLocally(costs: number[]): Grant {
    const { capacity, interval } = this.#config;
    const time = this.#config.runner.clock.now();
    let used = this.#spentHere.sumAt(time);
    for (const [count, cost] of costs.entries()) {
      used += cost;
      if (used <= capacity) continue;
      this.#roomAt = this.#spentHere.expiryOf(used - capacity) ?? time + interval;
      return { count, wait: Math.min(this.#roomAt - time, LONGEST_WAIT) };
    }
    return { count: costs.length, wait: 0 };
  }

  retryAfter(): number {
    return Math.max(0, this.#roomAt - this.#config.runner.clock.now());
  }

  take(cost: number): void {
    if (cost > 0) this.#spentHere.add(this.#config.runner.clock.now(), cost);
  }

  onIdle(): void {
    this.#queue = undefined;
  }
}
