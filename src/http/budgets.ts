import { now } from "../internal/clock.ts";
import { createHistories, type Histories, type History } from "../internal/expiring_map.ts";
import { ONE_TOKEN } from "../guards/retryer/retryer.ts";

/** An origin that gets no call and no retry for this many ms starts again with a full budget. */
const IDLE = 60_000;

/** The retry budget of one origin. */
export class Budget implements History {
  #ratio: number;
  #reserve: number;
  #tokens: number;
  #used = 0;

  constructor(ratio: number, reserve: number) {
    this.#ratio = ratio;
    this.#tokens = this.#reserve = reserve;
  }

  keptUntil(): number {
    return this.#used + IDLE;
  }

  /** Adds what one call earns. */
  earn(): void {
    this.#touch();
    this.#tokens = Math.min(this.#reserve, this.#tokens + this.#ratio);
  }

  /** Pays for one retry, or returns `false` when it cannot. */
  spend(): boolean {
    this.#touch();
    if (this.#tokens < ONE_TOKEN) return false;
    this.#tokens--;
    return true;
  }

  /** An idle budget is refilled whether or not it has been freed, so calls to other origins make no difference. */
  #touch(): void {
    const time = now();
    if (time >= this.keptUntil()) this.#tokens = this.#reserve;
    this.#used = time;
  }
}

/** Keeps a budget per origin, and frees the idle ones as later calls come. */
export function createBudgets({ ratio, reserve }: { ratio: number; reserve: number }): Histories<Budget> {
  return createHistories(() => new Budget(ratio, reserve));
}
