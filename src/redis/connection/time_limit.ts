import type { Clock } from "../../internal/clock.ts";
import { List, type ListItem } from "../../internal/list.ts";
import { type Cancel, startTimer } from "../../internal/timers.ts";

/** The share of a time limit that is kept for the end, so that a reply which a busy process held back is read first. */
const GRACE_SHARE = 0.2;

/** How often the grace is given, if the event loop is blocked each time. */
const MAX_GRACES = 5;

interface Entry extends ListItem<Entry> {
  readonly number: number;
}

/** Commands that have yet to be answered, in the order in which they were sent. */
export class PendingCommands {
  /** When a command ahead of them all was last answered. While that goes on, they are only waiting their turn. */
  advancedAt = -Infinity;
  readonly #entries = new List<Entry>();
  readonly #clock: Clock;
  #sent = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Adds a command that has a time limit. Call the result once, to take it out. */
  add(): (wasAnswered: boolean) => void {
    const entry: Entry = { number: this.#sent++, previousItem: undefined, nextItem: undefined };
    this.#entries.add(entry);
    return (wasAnswered) => {
      if (wasAnswered) this.#noteAnswer(entry.number);
      this.#entries.remove(entry);
    };
  }

  /** Notes a command that has none, and so may never end. Call the result if it is answered. */
  addUntimed(): () => void {
    const number = this.#sent++;
    return () => this.#noteAnswer(number);
  }

  #noteAnswer(number: number): void {
    const oldest = this.#entries.first;
    if (oldest && number <= oldest.number) this.advancedAt = this.#clock.now();
  }
}

/**
 * Calls `onSilence` once a command has waited for `timeout` ms in which nothing ahead of it was answered. So a backlog
 * in the client or in Redis is no silence, however long it is. `advancedAt` gives the time of the last such answer.
 */
export function startTimeLimit(
  onSilence: () => void,
  timeout: number,
  clock: Clock,
  advancedAt: () => number,
): Cancel {
  const grace = timeout * GRACE_SHARE;
  let quietSince = clock.now();
  let graces = 0;
  let dueAt: number;
  let cancel: Cancel;

  function wait(ms: number): void {
    dueAt = clock.now() + ms;
    cancel = startTimer(check, ms);
  }

  function check(): void {
    const wasBlocked = clock.now() - dueAt > grace;
    if (advancedAt() > quietSince) {
      quietSince = advancedAt();
      graces = 0;
      wait(quietSince + timeout - grace - clock.now());
    } else if (graces === 0 || (wasBlocked && graces < MAX_GRACES)) {
      graces++;
      wait(grace);
    } else {
      onSilence();
    }
  }

  wait(timeout - grace);
  return () => cancel();
}
