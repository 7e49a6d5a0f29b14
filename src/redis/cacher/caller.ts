import type { Run } from "../../core/layer.ts";
import { onAbort, type Scope } from "../../core/cancel_signal.ts";

/** What ends a call: it gives the value or throws. It runs in the caller's own async context. */
export type Answer = (caller: Caller) => unknown;

/** A call to a shared cacher that has yet to be answered. It waits in one group at a time. */
export class Caller {
  readonly next: Run;
  readonly self: unknown;
  readonly args: unknown[];
  readonly scope: Scope | undefined;
  /** How many commands had been sent for its key when it came. Only later ones can speak for it. */
  readonly round: number;
  /** Whether it was reported as waiting for a load. */
  joined = false;
  #group: Set<Caller>;
  #resume!: (answer: Answer) => void;
  #unlisten: (() => void) | undefined;

  constructor(next: Run, self: unknown, args: unknown[], scope: Scope | undefined, round: number, group: Set<Caller>) {
    this.next = next;
    this.self = self;
    this.args = args;
    this.scope = scope;
    this.round = round;
    this.#group = group.add(this);
  }

  /** Returns the outcome of the call. `onLeave` hears if the caller gives up first. */
  wait(onLeave: (reason: unknown) => void): Promise<unknown> {
    const { scope } = this;
    this.#unlisten = scope && onAbort(scope, () => {
      this.answer(() => Promise.reject(scope.reason));
      onLeave(scope.reason);
    });
    return this.#nextAnswer().then((answer) => answer(this));
  }

  moveTo(group: Set<Caller>): void {
    this.#group.delete(this);
    this.#group = group.add(this);
  }

  answer(answer: Answer): void {
    this.#group.delete(this);
    this.#unlisten?.();
    this.#resume(answer);
  }

  /** Runs `task` in the caller's own async context, a microtask from now. The call goes on waiting. */
  lend(task: () => void): void {
    const resume = this.#resume;
    const next = this.#nextAnswer();
    resume(() => {
      task();
      // It is `then` that captures the context, so it must be called in here.
      return next.then((answer) => answer(this));
    });
  }

  #nextAnswer(): Promise<Answer> {
    return new Promise((resolve) => this.#resume = resolve);
  }
}
