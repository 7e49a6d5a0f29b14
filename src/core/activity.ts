import { follow } from "../internal/host.ts";

/** Counts what a guard has in hand, so that `whenIdle` can wait for it. */
export class Activity {
  #count = 0;
  #listeners: (() => void)[] = [];

  get isBusy(): boolean {
    return this.#count > 0;
  }

  begin(): void {
    this.#count++;
  }

  end(): void {
    this.#count--;
    if (this.#count > 0 || this.#listeners.length === 0) return;
    for (const listener of this.#listeners.splice(0)) listener();
  }

  /** A promise like `work`. The guard is busy until that settles. */
  during<Value>(work: Promise<Value>): Promise<Value> {
    this.begin();
    return follow(work, (value) => {
      this.end();
      return value;
    }, (error) => {
      this.end();
      throw error;
    });
  }

  /** Resolves when the guard, which must be busy, next has nothing in hand. */
  whenIdle(): Promise<void> {
    return new Promise((resolve) => this.#listeners.push(resolve));
  }
}
