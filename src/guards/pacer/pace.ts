import { Burst } from "./burst.ts";
import { Climb, type ClimbPlan } from "./climb.ts";
import { Cycle, LONG_SPAN } from "./cycle.ts";
import { pauseAfter } from "./pause.ts";
import { Strays } from "./strays.ts";

/** How the backend answered an attempt. */
export type Answer =
  /** It did not refuse for the pace, whether or not the work succeeded. */
  | { readonly type: "accepted" }
  /** It accepted this attempt, and says that it will take no more for `wait` ms. */
  | { readonly type: "spent"; readonly wait: number }
  /** `wait` is how many ms it asked for, if it said. */
  | { readonly type: "throttled"; readonly wait: number | undefined }
  /** The attempt was aborted, timed out or was never sent. */
  | { readonly type: "unknown" };

/** What the pace remembers of an attempt while it runs. */
export interface PacedAttempt {
  readonly startedAt: number;
  readonly cycle: Cycle;
  /** Its place in the order of starting. */
  readonly number: number;
}

type Rates = Pick<ClimbPlan, "from" | "plateau">;

/** The rate levels out at this share of the one that was refused, which leaves room for uneven arrivals. */
export const HEADROOM = 0.93;

/** Until the backend has accepted this many calls the rate is a guess: other clients may have had the whole quota. */
export const ENOUGH_CALLS = 8;

/** It is a guess again if at most this many calls were accepted before the backend closed for over this many ms. */
export const CROWDED_OUT = { accepted: 2, closedFor: 5000 };

/** Such a guess is at least this many starts a second, so that a client that came last is not starved. */
export const SLOWEST_GUESS = 0.5;

/** A start up to this many ms late keeps to the schedule. A later one follows an idle spell, which earns no burst. */
export const CATCH_UP = 30;

/** Where calls were waiting and only their timer was late, as on a busy event loop, this many ms are made up. */
const LONGEST_CATCH_UP = 200;

/**
 * After a pause, the nth gap is at least this many times the time that a refusal takes, divided by n. So a rate that is
 * far too high is refused before it has sent many calls.
 */
export const RAMP = 2;

/** A refusal counts as taking at most this many ms. One that a client has retried by itself can take many seconds. */
export const SLOWEST_REFUSAL = 100;

/**
 * Servers round a reset up to a second, and as a time it can be off by two. Paced calls spend a quota just as it is
 * renewed, so a reset under this many ms is mostly rounding, and a pause for it would halve the rate.
 */
export const ROUNDED_RESET = 2000;

/** Once it has held no call back for this many ms, it is as if none had been refused: the quota may have changed. */
const MEMORY = 300_000;

/**
 * Learns how fast one backend takes calls. It has no timer or clock: each method is told the time.
 *
 * A refusal ends a {@linkcode Cycle} with a pause. What the backend accepted in that cycle gives two rates. Counted up
 * to the end of the pause, it is a rate that the backend can keep up. Counted up to the refusal, it is one that was too
 * high. The next cycle's {@linkcode Climb} starts at the first, and levels out just below the second.
 */
export class Pace {
  /** No attempt starts before this time. */
  pausedUntil = -Infinity;
  readonly #maxPause: number;
  readonly #strays = new Strays();
  #cycle = new Cycle();
  /** The latest of the earlier cycles in which a call was accepted, or else the first. */
  #earlier: Cycle | undefined;
  /** How many pauses there have been since that cycle. */
  #pauses = 0;
  /** How many calls were accepted in all the earlier cycles. */
  #acceptedEarlier = 0;
  #climb: Climb | undefined;
  /** What the unpaced cycle suggests, if it had enough calls. */
  #burst: Burst | undefined;
  #refusalTime = 0;
  #lastStartAt = -Infinity;
  /** When the rate last held the callers back. */
  #limitedAt = -Infinity;
  /** When the next start is due. */
  #dueAt = -Infinity;
  /** When a timer last came later than {@linkcode CATCH_UP}. */
  #lateTimerAt = -Infinity;
  /** The starts on schedule that the climb has yet to hear of. */
  #timelyStarts = 0;

  constructor(maxPause: number) {
    this.#maxPause = Math.min(maxPause, Number.MAX_SAFE_INTEGER);
  }

  /** The starts a second that it allows. */
  get rate(): number {
    return this.#climb?.rate ?? Infinity;
  }

  /** The time from which what it has learned is of no more use, if no attempt runs or starts before then. */
  get expiresAt(): number {
    return Math.max(this.#lastStartAt + LONG_SPAN, this.#forgetsAt);
  }

  /** The earliest time, from `time` on, at which `count` more attempts may have started. It changes nothing. */
  readyAt(time: number, count: number): number {
    const first = Math.max(this.pausedUntil, this.#dueAt, this.#isOnSchedule(time) ? -Infinity : time);
    const gap = this.#gapAfter(this.#cycle.refusals > 0 ? 1 : this.#cycle.starts + 1);
    return Math.max(time, first + (count - 1) * gap);
  }

  /** The timer of the calls that wait for it has fired. However late that is, they were not idle. */
  noteTimer(time: number): void {
    const dueAt = Math.max(this.#dueAt, this.pausedUntil);
    if (!this.#climb || time - dueAt <= CATCH_UP) return;
    this.#lateTimerAt = time;
    this.#dueAt = Math.max(dueAt, time - LONGEST_CATCH_UP);
  }

  start(time: number): PacedAttempt {
    const isOnSchedule = this.#isOnSchedule(time);
    if (this.#cycle.refusals > 0) this.#beginCycle();
    if (this.#climb && time >= this.#forgetsAt) this.#forget();
    this.#cycle.addStart(time);
    this.#lastStartAt = time;
    if (this.#climb) this.#schedule(this.#climb, time, isOnSchedule);
    return { startedAt: time, cycle: this.#cycle, number: this.#strays.addStart(time) };
  }

  /** Call it at most once for each attempt. */
  end(attempt: PacedAttempt, time: number, answer: Answer): void {
    if (answer.type === "spent") this.#onSpent(attempt.cycle, time, answer.wait);
    if (answer.type !== "throttled") return;
    const { cycle, number, startedAt } = attempt;
    const wait = answer.wait ?? 0;
    if (cycle.refusals === 0) {
      // A backend with a long window gets no benefit of the doubt: every retry is needed to outlast that window.
      const mayBeStray = wait === 0 && cycle.starts > 1 && this.#climb?.isQuick === true;
      if (this.#strays.addRefusal(number, mayBeStray)) return;
      cycle.hasWastedRetry = this.#strays.followsStray(number);
    }
    cycle.addRefusal(startedAt);
    if (cycle === this.#cycle) {
      this.#refusalTime = Math.min(time - startedAt, SLOWEST_REFUSAL);
      // A gap that outlasted the pause would let other clients take the room that the backend has promised.
      this.#dueAt = time;
      this.#slowDown(time, wait);
    } else {
      // The rate at which it was sent has been lowered already.
      this.#pause(time, wait);
    }
  }

  #onSpent(cycle: Cycle, time: number, wait: number): void {
    if (this.#climb && wait < ROUNDED_RESET) return;
    if (!this.#climb || cycle !== this.#cycle || cycle.refusals > 0) return this.#pause(time, wait);
    // The rate is too high, and the pause hides the refusal that would have shown it. So count that refusal.
    cycle.addStart(time);
    cycle.addRefusal(time);
    this.#dueAt = time;
    this.#slowDown(time, wait);
  }

  get #forgetsAt(): number {
    return Math.max(this.pausedUntil, this.#limitedAt) + MEMORY;
  }

  #isOnSchedule(time: number): boolean {
    return this.#cycle.refusals === 0 && time - Math.max(this.#dueAt, this.#lateTimerAt) <= CATCH_UP;
  }

  /** The ms between the nth start of a cycle and the next. */
  #gapAfter(nth: number): number {
    return Math.min(this.#maxPause, Math.max(1000 / this.rate, RAMP * this.#refusalTime / nth));
  }

  #schedule(climb: Climb, time: number, isOnSchedule: boolean): void {
    const gap = this.#gapAfter(this.#cycle.starts);
    this.#cycle.lastRate = 1000 / gap;
    this.#dueAt = (isOnSchedule ? this.#dueAt : time) + gap;
    // Starts raise the rate only once they have caught up with the schedule, which callers slower than it never do.
    this.#timelyStarts = isOnSchedule ? this.#timelyStarts + 1 : 0;
    if (isOnSchedule && this.#dueAt > time) {
      this.#limitedAt = time;
      climb.advance(this.#timelyStarts);
      this.#timelyStarts = 0;
    }
  }

  /** The cycle that shows the backend's rate. One with nothing but refusals only shows that a pause was too short. */
  get #measured(): Cycle {
    return this.#cycle.accepted > 0 ? this.#cycle : this.#earlier ?? this.#cycle;
  }

  #beginCycle(): void {
    this.#pauses = this.#measured === this.#cycle ? 1 : this.#pauses + 1;
    this.#earlier = this.#measured;
    this.#acceptedEarlier += this.#cycle.accepted;
    this.#cycle = new Cycle();
  }

  #forget(): void {
    this.#cycle = new Cycle();
    this.#earlier = this.#climb = this.#burst = undefined;
    this.#acceptedEarlier = this.#refusalTime = 0;
  }

  #pause(time: number, ms: number): void {
    this.pausedUntil = Math.max(this.pausedUntil, time + Math.min(ms, this.#maxPause));
  }

  /** Plans afresh from the cycle's counts, so the many refusals of one burst correct one signal and do not add up. */
  #slowDown(time: number, wait: number): void {
    const measured = this.#measured;
    const pause = pauseAfter(wait, measured === this.#cycle ? 0 : this.#pauses, measured.hasWastedRetry);
    this.#pause(time, pause);

    const wasPaced = measured.lastRate < Infinity;
    const { from, plateau } = wasPaced ? this.#planAfterPacing(time) : this.#planAfterBurst(time, wait, pause);
    const closedFor = this.pausedUntil - measured.closedAt;
    const wasCrowdedOut = measured.accepted <= CROWDED_OUT.accepted && closedFor > CROWDED_OUT.closedFor;
    const isThin = wasCrowdedOut || this.#acceptedEarlier + this.#cycle.accepted < ENOUGH_CALLS;
    const slowest = Math.max(1000 / this.#maxPause, isThin ? SLOWEST_GUESS : 0);
    this.#climb = new Climb({
      from: Math.max(slowest, from),
      plateau: Math.max(slowest, plateau),
      closedFor,
      isGuess: !wasPaced || isThin,
    });
  }

  /** How fast an unpaced burst was accepted says nothing about the limit, so only the sustained rate counts. */
  #planAfterBurst(time: number, wait: number, pause: number): Rates {
    const measured = this.#measured;
    this.#burst = measured.accepted >= ENOUGH_CALLS ? new Burst(measured.accepted, wait) : undefined;
    // Over new connections the refusals are slow to come back, and that time was no part of the window.
    const reopensAt = this.#lastStartAt + Math.min(pause, this.#maxPause);
    const sustained = measured.acceptedRate(time < reopensAt ? reopensAt : this.pausedUntil);
    return { from: sustained, plateau: sustained };
  }

  #planAfterPacing(time: number): Rates {
    const measured = this.#measured;
    const sustained = measured.acceptedRate(this.pausedUntil);
    const refused = Math.min(measured.lastRate, measured.acceptedRate(time));
    // A rate that grows fast is well past the limit by the time that a window objects. The burst may tell by how much.
    const quota = measured.accepted >= ENOUGH_CALLS ? this.#burst?.quotaBetween(sustained, refused) : undefined;
    if (quota !== undefined) return { from: HEADROOM * quota, plateau: HEADROOM * quota };
    return { from: Math.min(sustained, HEADROOM * refused), plateau: HEADROOM * refused };
  }
}
