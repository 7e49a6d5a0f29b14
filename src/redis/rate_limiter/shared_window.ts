import { now } from "../../internal/clock.ts";
import type { History } from "../../internal/expiring_map.ts";
import type { Run } from "../../core/layer.ts";
import { List } from "../../internal/list.ts";
import type { Scope } from "../../core/cancel_signal.ts";
import { createTally, type Mark, type Tally } from "../../internal/rolling_counter.ts";
import { Gate, type GateConfig, type Grant, type Permits } from "../queue/permit_queue.ts";
import { patienceOf } from "../queue/process_line.ts";
import { suffixOf, uniqueId } from "../names.ts";
import { PASS } from "./scripts.ts";
import { wholeMs } from "../timing.ts";

/** What all the windows of one shared rate limiter have in common. */
export interface SharedWindowConfig extends GateConfig {
  readonly limit: number;
  readonly interval: number;
}

/** A waiter asks at least this often, in ms: room may come early, after a flush or when a process ahead leaves. */
const LONGEST_WAIT = 1_000;

/** A rate limiter's window for one key. It remembers this process's own starts, so an outage opens no second window. */
export class SharedWindow implements Permits, History {
  /** It is there only while calls wait, since a key is remembered for a whole interval after its last. */
  gate: Gate | undefined;
  readonly leased = false;
  #config: SharedWindowConfig;
  #key: unknown;
  #id = uniqueId();
  #starts = new List<Mark>();
  #tally: Tally;

  constructor(config: SharedWindowConfig, key: unknown) {
    this.#config = config;
    this.#key = key;
    this.#tally = createTally(config.interval, this.#starts);
  }

  enter(next: Run, self: unknown, args: unknown[], scope: Scope | undefined, cost: number): Promise<unknown> {
    this.gate ??= new Gate(this.#config, this.#key, this);
    return this.gate.enter(next, self, args, scope, cost);
  }

  keptUntil(): number {
    return this.gate ? Infinity : this.#starts.last?.until ?? 0;
  }

  /** Under no limit nothing has a cost, which also keeps an infinite one out of the totals. */
  costOf(rank: number): number {
    return this.#config.limit < Infinity ? rank : 0;
  }

  async ask(costs: number[]): Promise<Grant> {
    const { link, limit, interval } = this.#config;
    const suffix = suffixOf(this.#key);
    const keys = [`${link.namespace}starts${suffix}`, `${link.namespace}line${suffix}`];
    const longestWait = wholeMs(Math.min(LONGEST_WAIT, link.renewal));
    const args = [this.#id, patienceOf(this.#config), String(limit), String(interval), longestWait];
    for (const cost of costs) args.push(String(cost));
    const [count, wait] = await link.run(PASS, keys, args) as unknown[];
    return { count: Number(count), wait: Number(wait) };
  }

  askLocally(costs: number[]): Grant {
    const { limit, interval } = this.#config;
    const time = now();
    let used = this.#tally(time, 0);
    const count = costs.findIndex((cost) => (used += cost) > limit);
    if (count < 0) return { count: costs.length, wait: 0 };
    return { count, wait: Math.min((this.#starts.first?.until ?? time + interval) - time, LONGEST_WAIT) };
  }

  take(cost: number): void {
    this.#tally(now(), cost);
  }

  run(next: Run, self: unknown, args: unknown[], scope: Scope | undefined): Promise<unknown> {
    return next(self, args, scope);
  }

  onIdle(): void {
    this.gate = undefined;
  }
}
