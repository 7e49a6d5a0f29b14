import type { Call } from "../../core/call.ts";
import type { Emit } from "../../core/events.ts";
import type { Run } from "../../core/layer.ts";
import { type Answer, Caller } from "./caller.ts";

/**
 * The callers of one key who have neither a value nor a load to wait for, in order of arrival.
 *
 * A reply from Redis may answer only those who came before its command was sent. So nobody who comes after a reset,
 * made in any process, gets a value from before it, not even by joining a load that is running in this one.
 */
export class WaitingCallers {
  readonly #callers = new Set<Caller>();
  readonly #emit: Emit;
  readonly #key: unknown;
  #commandsSent = 0;

  constructor(emit: Emit, key: unknown) {
    this.#emit = emit;
    this.#key = key;
  }

  get isEmpty(): boolean {
    return this.#callers.size === 0;
  }

  get first(): Caller | undefined {
    return this.#callers.values().next().value;
  }

  all(): Caller[] {
    return [...this.#callers];
  }

  add(call: Call, next: Run): Caller {
    return new Caller(call, next, this.#commandsSent, this.#callers);
  }

  /** Takes back a caller who had joined a load. It goes to the end, so a reply that is on its way may pass it over. */
  takeBack(caller: Caller): void {
    caller.moveTo(this.#callers);
  }

  /** Notes that a command is being sent, and returns its round. */
  beginRound(): number {
    return this.#commandsSent++;
  }

  /** Those whom the reply to the command of `round` may answer. */
  before(round: number): Caller[] {
    const callers = [];
    for (const caller of this.#callers) {
      if (caller.round > round) break;
      callers.push(caller);
    }
    return callers;
  }

  /** Gives a stored value to those who came before `round`. */
  serve(round: number, value: unknown, type: "hit" | "stale"): void {
    const answer: Answer = ({ wasAnnounced, call }) => {
      // A value that was waited for is no hit.
      if (!wasAnnounced || type === "stale") this.#emit?.({ type, key: this.#key }, call);
      return value;
    };
    for (const caller of this.before(round)) caller.answer(answer);
  }

  /** Reports, once for each, that `callers` wait for a load, in this process or another. */
  announce(callers: Caller[]): void {
    const emit = this.#emit;
    for (const caller of callers) {
      if (emit && !caller.wasAnnounced) {
        caller.runInContext(() => emit({ type: "joined", key: this.#key }, caller.call));
      }
      caller.wasAnnounced = true;
    }
  }
}
