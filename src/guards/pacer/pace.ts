/** How the backend answered an attempt. */
export type Answer =
  /** It did not refuse for the pace, whether or not the work succeeded. */
  | { readonly type: "accepted" }
  /** `wait` is how many ms it asked for, if it said. */
  | { readonly type: "throttled"; readonly wait: number | undefined }
  /** The attempt was aborted, timed out or was never sent. */
  | { readonly type: "unknown" };

/** What the pace remembers of an attempt while it runs. */
export interface PacedAttempt {
  readonly startedAt: number;
}

/** Learns how fast one backend takes calls. It has no timer or clock: each method is told the time. */
export class Pace {
  /** The starts a second that it allows. */
  rate = Infinity;
  /** No attempt starts before this time. */
  pausedUntil = -Infinity;
  readonly #maxPause: number;
  #usedAt = -Infinity;

  constructor(maxPause: number) {
    this.#maxPause = maxPause;
  }

  /** The time from which what it has learned is of no more use, if no attempt runs or starts before then. */
  get expiresAt(): number {
    return Math.max(this.#usedAt, this.pausedUntil) + 60_000;
  }

  /** The earliest time at which `count` more attempts may have started. It changes nothing. */
  readyAt(_time: number, _count: number): number {
    return this.pausedUntil;
  }

  start(time: number): PacedAttempt {
    this.#usedAt = time;
    return { startedAt: time };
  }

  /** Call it once for each attempt. */
  end(_attempt: PacedAttempt, time: number, answer: Answer): void {
    if (answer.type !== "throttled") return;
    this.pausedUntil = Math.max(this.pausedUntil, time + Math.min(answer.wait ?? 1_000, this.#maxPause));
  }
}
