import { type BudgetOptions, RetryBudget } from "../guards/retryer/budget.ts";
import { GuardClock } from "../internal/clock.ts";
import { type Expiring, ExpiringMap } from "../internal/expiring_map.ts";

/** An origin that gets no call and no retry for this many ms starts again with a full budget. */
const IDLE_TIME = 60_000;

/** Keeps the retry budget of one origin for as long as that origin is in use. */
class OriginBudget implements Expiring {
  readonly #options: BudgetOptions;
  #budget: RetryBudget | undefined;
  #usedAt = 0;

  constructor(options: BudgetOptions) {
    this.#options = options;
  }

  expiresAt(): number {
    return this.#usedAt + IDLE_TIME;
  }

  /** An idle budget is replaced whether or not it has been freed, so calls to other origins make no difference. */
  use(time: number): RetryBudget {
    if (!this.#budget || time >= this.expiresAt()) this.#budget = new RetryBudget(this.#options);
    this.#usedAt = time;
    return this.#budget;
  }
}

/** Makes the function that gives the retry budget of an origin. Idle budgets are freed as later calls come. */
export function budgetsByOrigin(options: BudgetOptions): (origin: string) => RetryBudget {
  const clock = new GuardClock();
  const budgets = new ExpiringMap(clock, () => new OriginBudget(options));
  return (origin) => budgets.get(origin).use(clock.now());
}
