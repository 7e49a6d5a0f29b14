import type { Clock } from "./clock.ts";
import { Heap, type HeapItem } from "./heap.ts";
import type { Cancel } from "./timers.ts";

interface Timer extends HeapItem {
  readonly dueAt: number;
  readonly sequence: number;
  /** It is cleared once the timer has run or was cancelled. */
  callback: (() => void) | undefined;
}

function isDueBefore(a: Timer, b: Timer): boolean {
  return a.dueAt === b.dueAt ? a.sequence < b.sequence : a.dueAt < b.dueAt;
}

/**
 * A clock that follows another while it runs, and stands still while it is paused. All its timers share two timers
 * of that source, so pausing costs the same however many there are. It starts paused.
 */
export class PausableClock implements Clock {
  readonly #source: Clock;
  readonly #timers = new Heap(isDueBefore);
  #timersStarted = 0;
  /** The time that it had counted when it was last resumed or paused. */
  #elapsed = 0;
  /** The source's time when it was last resumed, or `undefined` while it is paused. */
  #resumedAt: number | undefined;
  #cancelSourceTimer: Cancel | undefined;
  #cancelBackup: Cancel | undefined;

  constructor(source: Clock) {
    this.#source = source;
  }

  now(): number {
    return this.#resumedAt === undefined ? this.#elapsed : this.#elapsed + (this.#source.now() - this.#resumedAt);
  }

  setRunning(running: boolean): void {
    this.#elapsed = this.now();
    this.#resumedAt = running ? this.#source.now() : undefined;
    this.#restartSourceTimer();
  }

  startTimer(callback: () => void, ms: number): Cancel {
    const timer: Timer = { dueAt: this.now() + ms, sequence: this.#timersStarted++, callback, heapIndex: 0 };
    this.#timers.add(timer);
    if (timer === this.#timers.first) this.#restartSourceTimer();
    else this.#backUpSourceTimer(timer.dueAt, ms);
    return () => {
      if (!timer.callback) return;
      this.#remove(timer);
      // While other timers remain, the source's may fire early. That is harmless, and cheaper than restarting it.
      if (this.#timers.size === 0) this.#restartSourceTimer();
    };
  }

  #remove(timer: Timer): void {
    timer.callback = undefined;
    this.#timers.remove(timer);
  }

  #restartSourceTimer(): void {
    this.#cancelSourceTimer?.();
    this.#cancelBackup?.();
    this.#cancelSourceTimer = undefined;
    const dueAt = this.#timers.first?.dueAt;
    if (dueAt === undefined || this.#resumedAt === undefined) return;
    this.#cancelSourceTimer = this.#source.startTimer(() => this.#runTimers(dueAt), dueAt - this.now());
  }

  /** The source's timer may be on a test's fake clock that is gone, so the newest timer does not rely on it. */
  #backUpSourceTimer(dueAt: number, ms: number): void {
    if (this.#resumedAt === undefined) return;
    this.#cancelBackup?.();
    this.#cancelBackup = this.#source.startTimer(() => this.#runTimers(dueAt), ms);
  }

  #runTimers(dueAt: number): void {
    // Where the source's timer and its reading disagree, as when the wall clock was set back, the timer is right.
    this.#elapsed += Math.max(0, dueAt - this.now());
    const time = Math.max(dueAt, this.now());
    for (let timer = this.#timers.first; timer && timer.dueAt <= time; timer = this.#timers.first) {
      const callback = timer.callback!;
      this.#remove(timer);
      callback();
    }
    this.#restartSourceTimer();
  }
}
