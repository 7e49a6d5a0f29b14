import { reasonOf } from "../../core/cancel_signal.ts";
import type { QueueLimits } from "../../core/queue/queue_limits.ts";
import { abortedRequest, type StartRequest, WaitQueue } from "../../core/queue/wait_queue.ts";
import { follow, ifLost, keptAlive } from "../../internal/host.ts";
import { sumOf } from "../../internal/maps.ts";
import { rejection } from "../../internal/promises.ts";
import { SharedTimer } from "../../internal/shared_timer.ts";
import type { Cancel } from "../../internal/timers.ts";
import type { ScriptRunner } from "../script_runner.ts";
import { pollDelay, startRenewalTimer } from "../timing.ts";

/** An answer to a request for permits. */
export interface Grant {
  /** How many of the calls, from the first, may start. */
  readonly count: number;
  /** For how many ms there will be no more, or 0 if that is unknown. */
  readonly wait: number;
}

/** Where a queue gets its permits: slots, or room in a window. */
export interface PermitSource {
  /** Whether some are held as leases, which asking renews. */
  readonly holdsLeases: boolean;
  /** Asks Redis. If any is refused this process stands in line, and asking for none leaves the line. */
  ask(costs: number[]): Promise<Grant>;
  /** Answers as if this process were the only one. */
  askLocally(costs: number[]): Grant;
  /** The least ms until there is room for the call that was refused last. */
  retryAfter?(): number;
  /** Records that a call was admitted. */
  take(cost: number): void;
  /** Runs a call that was admitted. */
  start(request: StartRequest): Promise<unknown>;
  /** Hears that no call waits and no lease is held. The queue then does nothing more by itself. */
  onIdle(): void;
}

/** What all the queues of one guard have in common. */
export interface PermitQueueConfig {
  readonly runner: ScriptRunner;
  readonly queueLimits: QueueLimits;
}

/** Ends the wait for a first answer from Redis: the call is to start, to join the queue, or to reject. */
type FirstAnswer = "start" | "queue" | PromiseLike<never>;

/** The most calls that one command asks for. */
const MAX_PER_COMMAND = 256;

/** The calls of this process that want permits under one key. One command at a time asks for them all. */
export class PermitQueue {
  readonly #config: PermitQueueConfig;
  readonly #source: PermitSource;
  readonly #queue: WaitQueue;
  /**
   * The calls that have had no answer yet, in order. They all came after those in the queue, and `maxQueue` and
   * `queueTimeout` apply only once they are refused.
   */
  readonly #arrivals = new Map<StartRequest, (answer: FirstAnswer) => void>();
  #isAsking = false;
  #mustAskAgain = false;
  /** They wait for the next command to end. */
  #syncListeners: (() => void)[] = [];
  #fruitlessPolls = 0;
  #lastRefusedCost = 0;
  #poll: SharedTimer | undefined;
  #cancelRenewal: Cancel | undefined;

  constructor(config: PermitQueueConfig, key: unknown, source: PermitSource) {
    this.#config = config;
    this.#source = source;
    this.#queue = new WaitQueue(config.queueLimits, key, {
      start: (request) => source.start(request),
      onChange: () => {
        // An empty queue must leave the line, and a cheaper call may fit where the last did not.
        const { first } = this.#queue;
        if (!first || first.cost < this.#lastRefusedCost) this.#askSoon();
      },
      refuseAsFull: (call) => config.queueLimits.refuseAsFull(call, key, source.retryAfter?.()),
    });
  }

  get waiting(): number {
    return this.#queue.size + this.#arrivals.size;
  }

  /** Starts a call once it has a permit, and returns its result. */
  enter(request: StartRequest): Promise<unknown> {
    if (this.#queue.size > 0 && this.#arrivals.size === 0) {
      this.#poll?.backUp();
      return this.#queue.wait(request);
    }
    let isAdmitted = false;
    const answered = new Promise<"start" | "queue">((resolve) => {
      this.#arrivals.set(request, (answer) => {
        isAdmitted = answer === "start";
        resolve(answer);
      });
    });
    this.#askSoon();
    const onAnswer = (answer: FirstAnswer) =>
      answer === "start" ? this.#source.start(request) : this.#queue.wait(request);
    return follow(answered, onAnswer, (error) => {
      // The host may have cut the call's request off, before or after its answer.
      if (isAdmitted) return this.#source.start(abortedRequest(request, error));
      this.#arrivals.delete(request);
      throw error;
    });
  }

  /** Asks again, and resolves once that is over, whether it reached Redis or not. */
  sync(): Promise<void> {
    this.#askSoon();
    return keptAlive(new Promise((resolve) => this.#syncListeners.push(resolve)));
  }

  #askSoon(): void {
    this.#mustAskAgain = true;
    if (this.#isAsking) return;
    // On a serverless host the asking may be cut off with its request, and another must take it up.
    ifLost(this.#askUntilSettled(), () => {
      this.#isAsking = false;
      this.#askSoon();
    });
  }

  async #askUntilSettled(): Promise<void> {
    this.#isAsking = true;
    this.#poll?.cancel();
    this.#poll = undefined;
    this.#cancelRenewal?.();
    // Yielding once lets the calls that are made in one go share the command.
    await undefined;
    let wait = 0;
    while (this.#mustAskAgain) {
      this.#mustAskAgain = false;
      const listeners = this.#syncListeners.length;
      wait = await this.#askOnce();
      for (const listener of this.#syncListeners.splice(0, listeners)) listener();
    }
    this.#isAsking = false;
    this.#scheduleNextAsk(wait);
  }

  #scheduleNextAsk(wait: number): void {
    const { renewalInterval } = this.#config.runner;
    if (this.waiting > 0) {
      const delay = wait > 0 ? wait : Math.min(pollDelay(this.#fruitlessPolls++), renewalInterval);
      this.#poll = new SharedTimer(() => this.#askSoon(), delay);
    } else if (this.#source.holdsLeases) {
      this.#cancelRenewal = startRenewalTimer(() => this.#askSoon(), renewalInterval);
    } else {
      this.#source.onIdle();
    }
  }

  /** Asks once and acts on the answer. Resolves to the grant's `wait`. */
  async #askOnce(): Promise<number> {
    const { runner, queueLimits } = this.#config;
    const asked = this.#nextRequests();
    const costs = asked.map(({ cost }) => cost);
    let grant;
    try {
      grant = await this.#source.ask(costs);
    } catch (error) {
      if (runner.store.whenDown === "reject") {
        this.#rejectAll(error as Error);
        return 0;
      }
      grant = this.#source.askLocally(costs);
    }

    const { count } = grant;
    const admitted = this.#admit(costs.slice(0, count));
    if (count > 0) this.#fruitlessPolls = 0;
    if (count < costs.length) {
      this.#lastRefusedCost = costs[count]!;
      this.#sendToQueue(asked);
      // They join the queue, or are refused by it, in a microtask of their own.
      await undefined;
      // With nobody left to wait, this process must leave the line.
      if (this.waiting === 0 && queueLimits.maxQueue > 0) this.#mustAskAgain = true;
    } else if (this.waiting > 0) {
      this.#mustAskAgain = true;
    }
    if (this.#arrivals.size > 0 || admitted < count) this.#mustAskAgain = true;
    return grant.wait;
  }

  /** The calls to ask for. Only their costs are sent, and with priorities all costs are equal, so any order serves. */
  #nextRequests(): StartRequest[] {
    const requests = this.#queue.oldest(MAX_PER_COMMAND);
    for (const request of this.#arrivals.keys()) {
      if (requests.length === MAX_PER_COMMAND) break;
      if (!this.#dropIfAborted(request)) requests.push(request);
    }
    return requests;
  }

  /** Spends what was granted on the calls that are next now, since some may have left. Returns how many it starts. */
  #admit(granted: number[]): number {
    const budget = sumOf(granted, (cost) => cost);
    let spent = 0;
    let admitted = 0;
    const tryToTake = ({ cost }: StartRequest) => {
      if (admitted === granted.length || spent + cost > budget) return false;
      spent += cost;
      admitted++;
      this.#source.take(cost);
      return true;
    };
    while (this.#queue.first) {
      if (!tryToTake(this.#queue.first)) return admitted;
      this.#queue.admitFirst();
    }
    for (const request of this.#arrivals.keys()) {
      if (this.#dropIfAborted(request)) continue;
      if (!tryToTake(request)) break;
      this.#answer(request, "start");
    }
    return admitted;
  }

  /** Passes a refusal on to the arrivals. */
  #sendToQueue(asked: StartRequest[]): void {
    // With no queue a refusal is final. It then holds only for calls that were asked for, and not for cheaper ones.
    const isFinal = this.#config.queueLimits.maxQueue === 0;
    for (const request of isFinal ? asked : this.#arrivals.keys()) {
      if (!this.#arrivals.has(request) || this.#dropIfAborted(request)) continue;
      if (!isFinal || request.cost >= this.#lastRefusedCost) this.#answer(request, "queue");
    }
  }

  #rejectAll(error: Error): void {
    this.#queue.turnAway(() => error);
    for (const request of this.#arrivals.keys()) this.#answer(request, rejection(error));
  }

  /** An arrival's wait is short and holds no timer, so it does not listen for an abort. */
  #dropIfAborted(request: StartRequest): boolean {
    const { aborted, signal } = request.call;
    if (aborted) this.#answer(request, rejection(reasonOf(signal!)));
    return aborted;
  }

  #answer(request: StartRequest, answer: FirstAnswer): void {
    this.#arrivals.get(request)!(answer);
    this.#arrivals.delete(request);
  }
}
