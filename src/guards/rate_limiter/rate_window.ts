import { type TimedOwner, TimedResource } from "../../core/queue/timed_resource.ts";
import type { Expiring } from "../../internal/expiring_map.ts";
import { RollingCounter } from "../../internal/rolling_counter.ts";

/** What all the windows of one rate limiter have in common. */
export interface RateWindowOwner extends TimedOwner {
  readonly limit: number;
  /** The limit, with a margin for rounding. */
  readonly capacity: number;
  readonly interval: number;
}

/** The state of a rate limiter for one key: what the starts of the last interval cost. */
export class RateWindow extends TimedResource<RateWindowOwner> implements Expiring {
  #spent = new RollingCounter(this.owner.interval);
  /** The cost of the attempts that are about to start. It enters the window when they do, which may be later. */
  #granted = 0;

  /** The cost that could still start now. */
  get remaining(): number {
    return Math.max(0, this.owner.limit - this.#usedAt(this.now()));
  }

  expiresAt(): number {
    return this.users > 0 ? Infinity : (this.#spent.lastExpiry ?? 0) - this.timeOffset;
  }

  override retryAfter(cost: number): number {
    const time = this.now();
    const excess = this.#usedAt(time) + cost - this.owner.capacity;
    // Even a call that fits must wait for those before it, and so for the window to move.
    if (excess <= 0 && this.queued === 0) return 0;
    return (this.#spent.expiryOf(excess) ?? time + this.owner.interval) - time;
  }

  setInterval(interval: number): void {
    this.#spent = this.#spent.withWindow(interval, this.now());
  }

  /** Forgets the starts. Returns whether there were any. */
  reset(): boolean {
    const hadHistory = this.#spent.sumAt(this.now()) > 0;
    this.#spent = new RollingCounter(this.owner.interval);
    return hadHistory;
  }

  protected fits(cost: number): boolean {
    return this.#usedAt(this.now()) + cost <= this.owner.capacity;
  }

  protected nextRoomAt(): number {
    return this.#spent.nextExpiry ?? Infinity;
  }

  protected onGrant(cost: number): void {
    this.#granted += cost;
  }

  protected onRevoke(cost: number): void {
    this.#clearGrant(cost);
  }

  protected override onStart(cost: number): void {
    this.#clearGrant(cost);
    if (cost === 0) return;
    this.#spent.add(this.now(), cost);
    // A running timer may find that the clock has missed some time, which must not count for this later start.
    this.stopTimer();
  }

  #usedAt(time: number): number {
    return this.#spent.sumAt(time) + this.#granted;
  }

  #clearGrant(cost: number): void {
    // Fractional costs leave a rounding error, which must not outlive them.
    this.#granted = this.starting === 0 ? 0 : this.#granted - cost;
  }
}
