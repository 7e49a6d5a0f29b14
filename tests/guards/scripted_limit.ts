import { AdaptiveLimit, FULL, LEAST_FIRST_WINDOW, LEAST_WINDOW } from "../../src/guards/limiter/adaptive_limit.ts";
import { LEAST_ATTEMPTS, MOST_ROUND_TRIPS } from "../../src/guards/limiter/probe.ts";

/** The ms that the backend takes when it has no queue. */
export const BASELINE = 100;

export const CEILING = 100;

/** Wall times in the schedule of probes. Its slots are powers of two ms, so these hold for any round trip. */
const ROUTINE_SLOT = 2 ** 30;
const NO_SLOT = ROUTINE_SLOT - 1;

/** Shows an adaptive limit one window or one probe at a time. No probe is due until a test says so. */
export class ScriptedLimit {
  time = 0;
  readonly learner: AdaptiveLimit;
  readonly #noise: number;
  #calls = 0;

  /** Every other call takes `noise` times as long as its neighbours. */
  constructor({ floor = 1, ceiling = CEILING, noise = 1 } = {}) {
    this.learner = new AdaptiveLimit(floor, ceiling);
    this.#noise = noise;
  }

  get limit(): number {
    return this.learner.limit;
  }

  /** Runs `count` attempts that take `ms` and end together. Returns the limit after them. */
  run(count, ms, { running = this.limit, ending = "succeeded", wallTime = NO_SLOT } = {}): number {
    this.time += ms;
    const attempts = Array.from({ length: count }, () => {
      const factor = this.#noise ** (++this.#calls % 2 - 0.5);
      return this.learner.start(this.time - ms * factor, running);
    });
    for (const attempt of attempts) this.learner.end(attempt, this.time, ending, wallTime);
    return this.limit;
  }

  /** Runs just enough attempts for one decision. */
  window(ms, running = this.limit): number {
    const least = this.#calls === 0 ? LEAST_FIRST_WINDOW : LEAST_WINDOW;
    return this.run(Math.max(least, Math.ceil(FULL * running)), ms, { running });
  }

  /** Ends the probe that is under way, with attempts that take `ms`. */
  finishProbe(ms): number {
    this.time += MOST_ROUND_TRIPS * Math.max(ms, BASELINE);
    return this.run(Math.max(LEAST_ATTEMPTS, this.limit), ms);
  }

  /** Lets the time for a routine probe come, with attempts that say nothing of latency. */
  offerProbe(running = this.limit): number {
    return this.run(running, 0, { running, ending: "refused", wallTime: ROUTINE_SLOT });
  }
}

/** A limit that has measured the baseline on the way to its ceiling, and has yet to confirm it. */
export function atCeiling({ floor = 1, ceiling = CEILING, noise = 1 } = {}): ScriptedLimit {
  const script = new ScriptedLimit({ floor, ceiling, noise });
  while (script.limit < ceiling) script.window(BASELINE);
  return script;
}
