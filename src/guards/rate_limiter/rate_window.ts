import type { QueueLimits } from "../../core/queue/queue_limits.ts";
import { Resource } from "../../core/queue/resource.ts";
import type { Clock } from "../../internal/clock.ts";
import type { Expiring } from "../../internal/expiring_map.ts";
import { RollingCounter } from "../../internal/rolling_counter.ts";
import { SharedTimer } from "../../internal/shared_timer.ts";

/** What all the windows of one rate limiter have in common. */
export interface RateWindowConfig {
  readonly clock: Clock;
  /** The limit, with a margin for rounding. */
  readonly capacity: number;
  readonly interval: number;
  readonly queueLimits: QueueLimits;
}

/** A timer may fire this many ms before `Date.now` says that it is due. Any more, and the clock was set back. */
const TIMER_TOLERANCE = 2;

/** What wakes the waiting calls when the window next gains room. */
interface Alarm {
  readonly dueAt: number;
  readonly wake: (resource: Resource) => void;
  readonly timer: SharedTimer;
}

/** The state of a rate limiter for one key: what the starts of the last interval cost. */
export class RateWindow extends Resource implements Expiring {
  readonly #config: RateWindowConfig;
  readonly #spent: RollingCounter;
  /** The cost of the attempts that are about to start. It enters the window when they do, which may be later. */
  #granted = 0;
  /** Time that a timer saw pass and the clock did not. */
  #unseenTime = 0;
  #alarm: Alarm | undefined;

  constructor(config: RateWindowConfig, key: unknown) {
    super(key, config.queueLimits);
    this.#config = config;
    this.#spent = new RollingCounter(config.interval);
  }

  expiresAt(): number {
    return this.users > 0 ? Infinity : (this.#spent.lastExpiry ?? 0) - this.#unseenTime;
  }

  hasRoom(cost: number): boolean {
    return this.#spent.sumAt(this.#now()) + this.#granted + cost <= this.#config.capacity;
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
    this.#spent.add(this.#now(), cost);
    // A running timer may find that the clock has missed some time, which must not count for this later start.
    this.#stopTimer();
  }

  override watchForRoom(wake: ((resource: Resource) => void) | undefined): void {
    if (!wake) {
      this.#stopTimer();
      return;
    }
    const dueAt = this.#spent.nextExpiry;
    if (this.#alarm || dueAt === undefined) return;
    this.#alarm = { dueAt, wake, timer: new SharedTimer(() => this.#ring(), dueAt - this.#now()) };
  }

  override checkTimer(): void {
    if (!this.#alarm) return;
    if (this.#now() > this.#alarm.dueAt + TIMER_TOLERANCE) this.#ring();
    else this.#alarm.timer.backUp();
  }

  #ring(): void {
    const { dueAt, wake } = this.#alarm!;
    this.#stopTimer();
    const early = dueAt - this.#now();
    if (early > TIMER_TOLERANCE) this.#unseenTime += early;
    wake(this);
  }

  #stopTimer(): void {
    this.#alarm?.timer.cancel();
    this.#alarm = undefined;
  }

  #clearGrant(cost: number): void {
    // Fractional costs leave a rounding error, which must not outlive them.
    this.#granted = this.starting === 0 ? 0 : this.#granted - cost;
  }

  #now(): number {
    return this.#config.clock.now() + this.#unseenTime;
  }
}
