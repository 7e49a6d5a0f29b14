/** The size of a retry budget, and how fast calls refill it. */
export interface BudgetOptions {
  readonly ratio: number;
  readonly reserve: number;
}

/** Ten ratios of 0.1 add up to a little less than 1, and must still pay for a retry. */
const ROUNDING_MARGIN = 1e-9;

/** A bucket of tokens that starts full. Each call adds `ratio`, up to `reserve`, and each retry takes one. */
export class RetryBudget {
  readonly #ratio: number;
  readonly #reserve: number;
  #tokens: number;

  constructor({ ratio, reserve }: BudgetOptions) {
    this.#ratio = ratio;
    this.#reserve = reserve;
    this.#tokens = reserve;
  }

  get allowsRetry(): boolean {
    return this.#tokens >= 1 - ROUNDING_MARGIN;
  }

  earn(): void {
    this.#tokens = Math.min(this.#reserve, this.#tokens + this.#ratio);
  }

  spend(): void {
    this.#tokens--;
  }
}
