import { rejection } from "../../internal/promises.ts";

/** The request of one granted attempt for its share of a shared resource. */
export class Ticket {
  readonly cost: number;
  /** It is "held" once Redis has room for it, and "returned" once the attempt has started or given up. */
  state: "asking" | "held" | "refused" | "returned" = "asking";
  /** Resolves when it is held or refused, and rejects with `StoreError` if the call is to fail for an outage. */
  readonly answered: Promise<void>;
  #resolve!: (answer: void | PromiseLike<never>) => void;

  constructor(cost: number) {
    this.cost = cost;
    this.answered = new Promise((resolve) => this.#resolve = resolve);
  }

  answer(state: "held" | "refused"): void {
    this.state = state;
    this.#resolve();
  }

  fail(error: unknown): void {
    this.state = "returned";
    this.#resolve(rejection(error));
  }
}
