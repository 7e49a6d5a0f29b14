import type { KeyMap } from "../../internal/key_map.ts";
import { sumOf } from "../../internal/maps.ts";
import { patienceOf } from "../admission/process_line.ts";
import type { SharedGate } from "../admission/shared_gate.ts";
import { type Grant, SharedResource } from "../admission/shared_resource.ts";
import { suffixOf } from "../names.ts";
import { LONGEST_POLL_DELAY, wholeMs } from "../timing.ts";
import { SYNC } from "./scripts.ts";
import { delayUntilTurn, type HoldTime } from "./turn_timing.ts";

/** What all the semaphores of one shared limiter have in common. */
export interface SharedSemaphoreOwner {
  readonly resources: KeyMap<SharedSemaphore>;
  readonly holdTime: HoldTime;
}

/** How many of `costs`, from the first, fit into `slots`. A cost is 2 where a starving call needs a slot too. */
function countWithin(costs: number[], slots: number): number {
  let used = 0;
  for (const [count, cost] of costs.entries()) {
    used += cost;
    if (used > slots) return count;
  }
  return costs.length;
}

/** The slots that this process holds under one key. Calls that began in an outage count too, once Redis is back. */
export class SharedSemaphore extends SharedResource<SharedGate<SharedSemaphore> & SharedSemaphoreOwner> {
  readonly kind = "slots";
  override running = 0;
  /** Resolves once Redis has heard of the end of every attempt so far, or cannot. */
  released: Promise<void> = Promise.resolve();
  readonly #redisKeys = ["slots", "line"].map((part) => this.owner.runner.namespace + part + suffixOf(this.key));
  /** Numbers the commands, so that Redis can ignore one that comes late. */
  #version = 0;
  /** Whether Redis may have something on record for this process. */
  #isOnRecord = false;
  /** How many processes were ahead in line at the last poll, and since when. */
  #place: { ahead: number; since: number } | undefined;
  /** Slot time in ms since an attempt last ended, as of `countedAt`. On average that is how long one holds a slot. */
  #busy = { total: 0, countedAt: 0 };

  /** Tells Redis what it holds. */
  sync(): void {
    this.loop.askSoon();
  }

  override end(): void {
    this.#countBusyTime();
    this.owner.holdTime.add(this.#busy.total);
    this.#busy.total = 0;
    this.running--;
    this.released = this.loop.ask();
  }

  protected get inUse(): number {
    return this.running;
  }

  protected get renewalDelay(): number {
    return this.running + this.stock.held > 0 ? this.owner.runner.store.renewalInterval : Infinity;
  }

  protected override onStart(cost: number): void {
    super.onStart(cost);
    this.#countBusyTime();
    this.running++;
  }

  protected override onUnused(): void {
    this.loop.notice();
  }

  protected async ask(costs: number[]): Promise<Grant> {
    const { runner, capacity } = this.owner;
    const holds = this.running + this.stock.held;
    const wanted = this.#mostOf(costs, capacity);
    const reply = await runner.run(SYNC, this.#redisKeys, this.#syncArgs(wanted), () => this.#isOnRecord = true);
    const [amount = 0, ahead = 0] = (reply as unknown[]).map(Number);
    this.#isOnRecord = holds + amount > 0;
    if (amount > 0 || ahead !== this.#place?.ahead) this.#place = { ahead, since: runner.clock.now() };
    // A process that holds every slot has nothing to poll for.
    return {
      count: countWithin(costs, amount),
      wait: amount < wanted ? this.#pollDelay() : runner.store.renewalInterval,
    };
  }

  protected askLocally(costs: number[]): Grant {
    const { capacity, runner } = this.owner;
    const share = Math.max(1, Math.floor(capacity / runner.store.replicas));
    return { count: countWithin(costs, this.#mostOf(costs, share)), wait: runner.store.renewalInterval };
  }

  protected override onIdle(): void {
    if (this.#isOnRecord) this.owner.runner.runInBackground(SYNC, this.#redisKeys, this.#syncArgs(0));
    this.#isOnRecord = false;
    if (this.owner.resources.get(this.key) === this) this.owner.resources.delete(this.key);
  }

  /** How many of the slots that `costs` ask for this process could hold, under `limit`. */
  #mostOf(costs: number[], limit: number): number {
    return Math.max(0, Math.min(sumOf(costs, (cost) => cost), limit - this.running - this.stock.held));
  }

  /** It is 0, for the usual polls, while nothing is known of the calls. */
  #pollDelay(): number {
    const { runner, capacity, holdTime } = this.owner;
    // A process that will be woken still polls, since a holder may die, or be of a release that sends no messages.
    if (runner.store.wakeUps?.isLive) return LONGEST_POLL_DELAY;
    if (holdTime.mean === undefined) return 0;
    const { ahead, since } = this.#place!;
    return delayUntilTurn(holdTime.mean, Math.floor(ahead / capacity), runner.clock.now() - since);
  }

  #countBusyTime(): void {
    const time = this.owner.runner.clock.now();
    this.#busy.total += this.running * (time - this.#busy.countedAt);
    this.#busy.countedAt = time;
  }

  #syncArgs(wanted: number): string[] {
    const { capacity, runner: { store }, queueLimits } = this.owner;
    this.#version++;
    const counts = [this.#version, this.running + this.stock.held, wanted, Math.min(capacity, Number.MAX_SAFE_INTEGER)];
    return [this.id, patienceOf(store, queueLimits.maxQueue), ...counts.map(String), wholeMs(store.lease)];
  }
}
