import type { Expiring } from "../../internal/expiring_map.ts";
import { sumOf } from "../../internal/maps.ts";
import { RollingCounter } from "../../internal/rolling_counter.ts";
import type { SharedGate } from "../admission/shared_gate.ts";
import { type Grant, SharedResource } from "../admission/shared_resource.ts";
import { suffixOf } from "../names.ts";
import { PASS, RECOUNT, REFUND } from "./scripts.ts";

/** What all the windows of one shared rate limiter have in common. */
export interface SharedWindowOwner {
  readonly interval: number;
  /** For how many ms a silent process keeps its place in line. */
  readonly patience: string;
}

/** A waiter asks at least this often, in ms: room may come early, after a flush or when a process ahead leaves. */
export const LONGEST_WAIT = 1_000;

/** Room that is held for attempts which have yet to start. */
interface Lot {
  amount: number;
  /** The ms under which Redis has counted it. Room that was taken during an outage has none. */
  countedAt: string | undefined;
  /** When this process heard of that. */
  heardAt: number;
  /** Whether it has been kept for a starving call. */
  isKept?: boolean;
}

/** Room that has been held for this many ms is counted anew, so that no call starts long after it was counted. */
const OLD_AFTER = 20;

/** A rate limiter's window for one key. It remembers this process's own starts, so an outage opens no second window. */
export class SharedWindow extends SharedResource<SharedGate<SharedWindow> & SharedWindowOwner> implements Expiring {
  readonly kind = "quota";
  readonly #redisKeys = ["starts", "line"].map((part) => this.owner.runner.namespace + part + suffixOf(this.key));
  readonly #spentHere = new RollingCounter(this.owner.interval);
  /** What the stock is made of, oldest first. */
  readonly #lots: Lot[] = [];
  /** The earliest time at which the call that was refused last could fit. */
  #roomAt = 0;

  expiresAt(): number {
    return this.users > 0 || this.loop.isRunning ? Infinity : this.#spentHere.lastExpiry ?? 0;
  }

  override retryAfter(): number {
    const told = this.#roomAt - this.owner.runner.clock.now();
    // The calls that are still asking may have taken the whole limit, and Redis has then not been asked about this one.
    return told <= 0 && this.owner.hasPeers && this.starting > 1 ? this.owner.interval : Math.max(0, told);
  }

  protected get inUse(): number {
    return 0;
  }

  protected get renewalDelay(): number {
    return this.isKeeping ? Math.min(this.owner.interval / 4, LONGEST_WAIT) : Infinity;
  }

  protected override onStart(cost: number): void {
    super.onStart(cost);
    if (cost === 0) return;
    const { runner } = this.owner;
    this.#spentHere.add(runner.clock.now(), cost);
    this.#takeFromLots(cost, (lot, taken) => {
      if (this.#isOlderThan(OLD_AFTER, lot)) {
        runner.runInBackground(RECOUNT, this.#redisKeys, [lot.countedAt!, String(taken)]);
      }
    });
  }

  protected async ask(costs: number[]): Promise<Grant> {
    const { runner, patience } = this.owner;
    if (this.isKeeping) await this.#recountOldLots();
    const reply = await runner.run(PASS, this.#redisKeys, [this.id, patience, ...costs.map(String)]);
    const [countedAt, count = costs.length, wait = 0, roomIn = 0] = Array.isArray(reply) ? reply : [reply];
    this.#roomAt = runner.clock.now() + Number(roomIn);
    return this.#grant(costs.slice(0, Number(count)), Number(wait), String(countedAt));
  }

  protected askLocally(costs: number[]): Grant {
    const { capacity, interval, runner } = this.owner;
    const share = capacity / runner.store.replicas;
    const time = runner.clock.now();
    let used = this.#spentHere.sumAt(time) + this.stock.held;
    for (const [count, cost] of costs.entries()) {
      // An empty window takes one call, even if that costs more than the share.
      const fits = used === 0 || used + cost <= share;
      used += cost;
      if (fits) continue;
      this.#roomAt = this.#spentHere.expiryOf(used - share) ?? time + interval;
      return this.#grant(costs.slice(0, count), Math.min(this.#roomAt - time, LONGEST_WAIT), undefined);
    }
    return this.#grant(costs, 0, undefined);
  }

  /** Kept room lapses only if the process stalls, or Redis is out of reach. */
  protected override dropLapsed(): void {
    if (this.isKeeping) this.#lots.forEach((lot) => lot.isKept = true);
    while (this.#lots[0]?.isKept && this.#isOlderThan(this.owner.interval, this.#lots[0])) {
      this.stock.spend(this.#lots.shift()!.amount);
    }
  }

  protected override refund(amount: number): void {
    this.#takeFromLots(amount, ({ countedAt }, taken) => {
      if (countedAt) this.owner.runner.runInBackground(REFUND, this.#redisKeys, [countedAt, String(taken)]);
    });
  }

  #grant(costs: number[], wait: number, countedAt: string | undefined): Grant {
    const amount = sumOf(costs, (cost) => cost);
    if (amount > 0) this.#lots.push({ amount, countedAt, heardAt: this.owner.runner.clock.now() });
    return { count: costs.length, wait };
  }

  #isOlderThan(age: number, { countedAt, heardAt }: Lot): boolean {
    return countedAt !== undefined && this.owner.runner.clock.now() - heardAt >= age;
  }

  /** Room that is kept for a call must not leave the window before that call starts. */
  async #recountOldLots(): Promise<void> {
    const { runner } = this.owner;
    const age = Math.min(OLD_AFTER, this.renewalDelay / 2);
    for (const lot of this.#lots.filter((lot) => this.#isOlderThan(age, lot))) {
      lot.countedAt = String(await runner.run(RECOUNT, this.#redisKeys, [lot.countedAt!, String(lot.amount)]));
      lot.heardAt = runner.clock.now();
    }
  }

  /** Takes `amount` from the oldest lots, after it was taken off the stock. */
  #takeFromLots(amount: number, onTaken: (lot: Lot, taken: number) => void): void {
    for (let left = amount; left > 0 && this.#lots.length > 0;) {
      const lot = this.#lots[0]!;
      const taken = Math.min(left, lot.amount);
      onTaken(lot, taken);
      left -= taken;
      lot.amount -= taken;
      if (lot.amount === 0) this.#lots.shift();
    }
  }
}
