import type { Call } from "../../core/call.ts";
import { onAbort, reasonOf } from "../../core/cancel_signal.ts";
import type { Run } from "../../core/layer.ts";
import { host, ifLost } from "../../internal/host.ts";
import type { Cancel } from "../../internal/timers.ts";

/** What ends a call: it gives the value or throws. It runs in the caller's own async context. */
export type Answer = (caller: Caller) => unknown;

/** A call to a shared cacher that has yet to be answered. It is in one group at a time: waiting, or in a load. */
export class Caller {
  readonly call: Call;
  readonly next: Run;
  /** How many commands had been sent for its key when it came. Only the replies to later ones may answer it. */
  readonly round: number;
  /** Whether an event has said that it waits for a load. */
  wasAnnounced = false;
  #group: Set<Caller>;
  #answer: Answer | undefined;
  #wake!: () => void;
  #stopListening: Cancel | undefined;
  #tasks: (() => void)[] | undefined;

  constructor(call: Call, next: Run, round: number, group: Set<Caller>) {
    this.call = call;
    this.next = next;
    this.round = round;
    this.#group = group.add(this);
  }

  /** Returns the result of the call. `onLeave` hears if the caller aborts first. */
  wait(onLeave: (reason: unknown) => void): Promise<unknown> {
    const { signal } = this.call;
    this.#stopListening = signal && onAbort(signal, () => {
      this.answer(() => Promise.reject(reasonOf(signal)));
      onLeave(reasonOf(signal));
    });
    const result = this.#awaitAnswer();
    // Others may depend on a task of this caller's, even if a serverless host has cut its request off.
    if (host) ifLost(result.catch(() => {}), () => this.#runTasks());
    return result;
  }

  moveTo(group: Set<Caller>): void {
    this.#group.delete(this);
    this.#group = group.add(this);
  }

  answer(answer: Answer): void {
    this.#group.delete(this);
    this.#stopListening?.();
    this.#answer ??= answer;
    this.#wake();
  }

  /** Runs `task` in the caller's own async context, a microtask from now. The call goes on waiting. */
  runInContext(task: () => void): void {
    this.#tasks ??= [];
    this.#tasks.push(task);
    this.#wake();
  }

  #runTasks(): void {
    while (this.#tasks?.length) this.#tasks.shift()!();
  }

  /** The promise and its handler must both be made in the caller's own async context and request. */
  #awaitAnswer(): Promise<unknown> {
    return new Promise<void>((resolve) => this.#wake = resolve).then(() => {
      this.#runTasks();
      return this.#answer ? this.#answer(this) : this.#awaitAnswer();
    });
  }
}
