import { startTimer } from "../../internal/clock.ts";
import type { Run } from "../../core/layer.ts";
import { rejection } from "../../internal/rejection.ts";
import type { Scope } from "../../core/cancel_signal.ts";
import { createWaitQueue, type QueueSettings, type Waiter, type WaitQueue } from "../../core/wait_queue.ts";
import type { Link } from "../script_runner.ts";
import { pollDelay, startUpkeepTimer } from "../timing.ts";

/** An answer to a request for permits. */
export interface Grant {
  /** How many of the calls, from the first, may start. */
  readonly count: number;
  /** For how many ms there will be no more, or 0 if that is unknown. */
  readonly wait: number;
}

/** What a gate hands out: slots, or room in a window. */
export interface Permits {
  /** Whether some are held as leases, which asking renews. */
  readonly leased: boolean;
  /** The cost of a call whose waiter has this rank. */
  costOf(rank: number): number;
  /** Asks Redis. If any is refused this process stands in line, and asking for none leaves the line. */
  ask(costs: number[]): Promise<Grant>;
  /** Answers as if this process were the only one. */
  askLocally(costs: number[]): Grant;
  /** Records that a call was admitted. */
  take(cost: number): void;
  /** Runs an admitted call. */
  run(next: Run, self: unknown, args: unknown[], scope: Scope | undefined): Promise<unknown>;
  /** Hears that no call waits and no lease is held. The gate then does nothing more by itself. */
  onIdle(): void;
}

/** What all the gates of one guard have in common. */
export interface GateConfig extends QueueSettings {
  readonly link: Link;
}

/** A call that has had no answer yet. It is not queued: `maxQueue` and `queueTimeout` apply once it is refused. */
interface Arrival {
  readonly scope: Scope | undefined;
  readonly rank: number;
  /** `true` starts the call, and `false` sends it to the queue. */
  readonly resume: (admitted: boolean | PromiseLike<never>) => void;
}

/** The most calls that one command asks for. */
const BATCH = 256;

/** The calls of this process that want permits under one key. One command at a time speaks for them all. */
export class Gate {
  #queue: WaitQueue;
  #config: GateConfig;
  #permits: Permits;
  /** In order of arrival. They all came after those in the queue. */
  #arrivals = new Set<Arrival>();
  #asking = false;
  #again = false;
  /** Those who wait for Redis to hear of a change. */
  #listeners: (() => void)[] = [];
  #polls = 0;
  /** The cost that was refused last. */
  #refused = 0;
  #cancelTimer: (() => void) | undefined;

  constructor(config: GateConfig, key: unknown, permits: Permits) {
    this.#config = config;
    this.#permits = permits;
    this.#queue = createWaitQueue(config, config.link.emit, key, permits.run.bind(permits), () => {
      const { first } = this.#queue;
      if (!first || permits.costOf(first.rank) < this.#refused) this.#wake();
    });
  }

  get waiting(): number {
    return this.#queue.size + this.#arrivals.size;
  }

  enter(next: Run, self: unknown, args: unknown[], scope: Scope | undefined, rank: number): Promise<unknown> {
    const queue = this.#queue;
    if (queue.size && !this.#arrivals.size) return queue.wait(next, self, args, scope, rank);
    const answer = new Promise<boolean>((resume) => this.#arrivals.add({ scope, rank, resume }));
    this.#wake();
    return answer.then((admitted) =>
      admitted ? this.#permits.run(next, self, args, scope) : queue.wait(next, self, args, scope, rank)
    );
  }

  /** Asks again, and resolves once that is over, whether it reached Redis or not. */
  sync(): Promise<void> {
    this.#wake();
    return new Promise((resolve) => this.#listeners.push(resolve));
  }

  #wake = (): void => {
    this.#again = true;
    if (!this.#asking) this.#ask();
  };

  async #ask(): Promise<void> {
    const permits = this.#permits;
    const { link } = this.#config;
    this.#asking = true;
    this.#cancelTimer?.();
    // Calls made in one go share the command.
    await undefined;
    let wait = 0;
    while (this.#again) {
      this.#again = false;
      const listeners = this.#listeners.splice(0);
      wait = await this.#round();
      for (const listener of listeners) listener();
    }
    this.#asking = false;
    if (this.waiting) {
      this.#cancelTimer = startTimer(this.#wake, wait || Math.min(pollDelay(this.#polls++), link.renewal));
    } else if (permits.leased) this.#cancelTimer = startUpkeepTimer(this.#wake, link.renewal);
    else permits.onIdle();
  }

  /** Asks once and acts on the answer. Resolves to the grant's `wait`. */
  async #round(): Promise<number> {
    const permits = this.#permits;
    const { link, maxQueue } = this.#config;
    const asked = this.#front();
    const costs = asked.map(({ rank }) => permits.costOf(rank));
    let grant;
    try {
      grant = await permits.ask(costs);
    } catch (error) {
      if (link.store.whenDown === "reject") return this.#turnAway(error);
      grant = permits.askLocally(costs);
    }
    const { count } = grant;
    const admitted = this.#admit(costs.slice(0, count));
    if (count) this.#polls = 0;
    if (count < costs.length) {
      this.#refused = costs[count]!;
      this.#sendToQueue(asked);
      // They join the queue, or are refused by it, in a microtask of their own.
      await undefined;
      // With nobody left to wait, this process must leave the line.
      if (!this.waiting && maxQueue !== 0) this.#again = true;
    } else if (this.waiting) this.#again = true;
    if (this.#arrivals.size || admitted < count) this.#again = true;
    return grant.wait;
  }

  /** The calls that are next. A queue with priorities shows only its first, which stands for the rest: all cost 1. */
  #front(): (Waiter | Arrival)[] {
    const queue = this.#queue;
    const front: (Waiter | Arrival)[] = [];
    for (let waiter = queue.first!; front.length < Math.min(queue.size, BATCH); waiter = waiter.after ?? waiter) {
      front.push(waiter);
    }
    for (const arrival of this.#arrivals) {
      if (front.length === BATCH) break;
      if (!this.#dropIfAborted(arrival)) front.push(arrival);
    }
    return front;
  }

  /** Spends what was granted on the calls that are next now, since some may have left. Returns how many it starts. */
  #admit(granted: number[]): number {
    const permits = this.#permits;
    const budget = granted.reduce((sum, cost) => sum + cost, 0);
    let spent = 0;
    let admitted = 0;
    const take = ({ rank }: Waiter | Arrival) => {
      const cost = permits.costOf(rank);
      if (admitted === granted.length || spent + cost > budget) return false;
      spent += cost;
      admitted++;
      permits.take(cost);
      return true;
    };
    for (let waiter; (waiter = this.#queue.first); this.#queue.release(waiter)) {
      if (!take(waiter)) return admitted;
    }
    for (const arrival of this.#arrivals) {
      if (this.#dropIfAborted(arrival)) continue;
      if (!take(arrival)) break;
      this.#release(arrival, true);
    }
    return admitted;
  }

  /** With no queue a refusal is final. So it then holds only for calls that were asked for, and not for cheaper ones. */
  #sendToQueue(asked: (Waiter | Arrival)[]): void {
    const final = this.#config.maxQueue === 0;
    for (const arrival of final ? asked as Arrival[] : this.#arrivals) {
      if (!this.#arrivals.has(arrival) || this.#dropIfAborted(arrival)) continue;
      if (!final || this.#permits.costOf(arrival.rank) >= this.#refused) this.#release(arrival, false);
    }
  }

  #turnAway(error: unknown): 0 {
    for (let waiter; (waiter = this.#queue.first);) this.#queue.release(waiter, rejection(error));
    for (const arrival of this.#arrivals) this.#release(arrival, rejection(error));
    return 0;
  }

  /** An arrival's wait is short and holds no timer, so it does not listen for an abort. */
  #dropIfAborted(arrival: Arrival): boolean {
    const { scope } = arrival;
    if (scope?.aborted) this.#release(arrival, rejection(scope.reason));
    return !!scope?.aborted;
  }

  #release(arrival: Arrival, admitted: boolean | PromiseLike<never>): void {
    this.#arrivals.delete(arrival);
    arrival.resume(admitted);
  }
}
