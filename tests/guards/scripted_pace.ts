import { Pace, type PacedAttempt } from "../../src/guards/pacer/pace.ts";

/** Drives a pace on an exact clock, with timers that are never late. */
export class ScriptedPace {
  readonly pace = new Pace(60_000);
  time = 0;

  /** One whose first burst had `accepted` calls accepted, and one refused with `wait`. */
  static afterBurst(accepted: number, wait = 1000): ScriptedPace {
    const script = new ScriptedPace();
    script.start(accepted);
    script.refuse(wait);
    return script;
  }

  /** Starts `count` attempts, each as soon as it may. Returns the last. */
  start(count = 1): PacedAttempt {
    let attempt;
    for (let started = 0; started < count; started++) {
      this.time = this.pace.readyAt(this.time, 1);
      attempt = this.pace.start(this.time);
    }
    return attempt;
  }

  /** Ends `attempt` now, and returns the ms of pause that are left. */
  end(attempt: PacedAttempt, answer): number {
    this.pace.end(attempt, this.time, answer);
    return Math.max(0, Math.round(this.pace.pausedUntil - this.time));
  }

  /** Has an attempt refused, by default the next, and returns the pause. */
  refuse(wait?: number, attempt = this.start()): number {
    return this.end(attempt, { type: "throttled", wait });
  }

  /** Has an attempt, by default the next, say that the quota is spent, and returns the pause. */
  spend(wait: number, attempt = this.start()): number {
    return this.end(attempt, { type: "spent", wait });
  }
}
