/**
 * The algorithm of the adaptive limiter. It keeps a short queue at the backend, which it sees as latency a little above
 * the baseline: the latency with no queue. Latency alone cannot tell a queue from a slower backend, so the baseline
 * comes from probes, which lower the limit and see whether latency follows.
 *
 * Latencies are logarithms, as in `latency.ts`, except where they are said to be in ms.
 */

import { combine, errorBetween, type Estimate, LatencyProfile, LatencySample } from "./latency.ts";
import { Probe, probeEnd, type ProbePlan, type Purpose, scheduledProbe } from "./probe.ts";

/**
 * How an attempt ended. "abandoned" is one that its caller, a deadline or a hedger gave up, so the backend would have
 * taken at least that long. "refused" is one that an inner guard turned away, or that the backend throttled.
 */
export type Ending = "succeeded" | "failed" | "timedOut" | "abandoned" | "refused";

/** What the limit remembers of an attempt while it runs. */
export interface MeasuredAttempt {
  readonly startedAt: number;
  /** Counts the attempts in the order in which they start. */
  readonly number: number;
  /** How many were running when it started, itself included, and how many were meant to. */
  readonly running: number;
  readonly level: number;
  readonly probe: Probe | undefined;
}

/** Low enough that ten clients which start together do not swamp a small backend. */
const INITIAL_LIMIT = 4;

/** A window has at least this many successes, so that one slow call decides nothing. */
export const LEAST_WINDOW = 5;

/** The first window has at least this many. The first calls to end are the fastest, and all else is judged by them. */
export const LEAST_FIRST_WINDOW = 9;

/** A window is also long enough to bring the variance of its mean down to this: an error of about 25%. */
export const MOST_WINDOW_VARIANCE = 0.06;

/** The limit grows to at most this multiple of the calls that run: room for bursts, with no runaway in low traffic. */
const HEADROOM = 3;

/** The limit is what holds calls back if they fill this share of it. Otherwise a probe would delay them for nothing. */
export const FULL = 0.8;

/** The queueing to aim at: enough that no worker of the backend idles. */
export const TARGET_QUEUEING = 0.11;

/** The target grows by this over the root of the limit, so a client with a small share gains on one with a large. */
export const FAIRNESS = 0.13;

/** The target grows by this many standard errors of the baseline. One that is too low would starve the backend. */
const BASELINE_BENEFIT = 0.4;

/** The target grows by this share of the calls' spread, since noise would otherwise shake the limit below capacity. */
export const SPREAD_ALLOWANCE = 0.1;

/** A window with this variance moves the limit half of the way to where it points. A noisier one moves it less. */
const HALF_GAIN_VARIANCE = 0.012;

/** No window moves the limit more of the way than this, or it would swing. */
const MOST_GAIN = 0.75;

/** Each window in a row with no queue adds this to the rate of growth, so that capacity which returns is soon used. */
const ACCELERATION = 0.025;

/** Acceleration stops here, because the limit overshoots by one window's growth. */
const MOST_ACCELERATION = 0.5;

/** Between probes, the limit may fall to this share of what the last one left, even if latency hardly calls for it. */
export const FREE_FALL = 0.75;

/** Beyond that, it falls this much for each unit of latency over the target: a little more than a queue would need. */
export const FALL_PER_EXCESS = 1.4;

/** Latency this far over the target, about 1.6 times, is too much to wait for the next scheduled probe. */
export const JUMP = 0.5;

/** One cut leaves at least this share: a short outage can fail thousands of calls, and says little of capacity. */
const DEEPEST_CUT = 0.25;

/** A difference is taken for a change, not for chance, from this many standard errors. */
const CHANGE_ERRORS = 3;

/** This many standard errors are enough where to be wrong costs only a probe. */
const HINT_ERRORS = 2;

/** A smaller difference than this never counts as a change, however even the calls are. */
export const LEAST_CHANGE = 0.08;

/** A probe that changes latency by less than this, and its own noise, has made no difference. */
export const MOVED = 0.2;

/** How much the true baseline is taken to drift between two probes, as a variance, so that old ones fade. */
const BASELINE_DRIFT = 0.1 ** 2;

/** A probe lowers the limit to this share: enough to drain the target's queue. */
export const PROBE_DEPTH = 0.68;

/** While the baseline is in doubt the queue may be longer, so probes go down to this share. */
export const DOUBTFUL_PROBE_DEPTH = 0.5;

/** The first baseline may hold the queue of other clients, so this many probes must find nothing lower. */
export const INITIAL_DOUBT = 2;

/** From this many timeouts in a row, each takes its slot with it: the backend may still be working on the call. */
const TIMEOUT_STREAK = 3;

/** This many round trips of nothing but failures are an outage, and the successes after it are not to pay for them. */
export const OUTAGE = 2;

/** After a cut, each window that shows no queue multiplies the level by this, until one shows that there is one. */
const RECOVERY = 1.5;

/** An attempt that is abandoned after this many round trips counts as timed out. Sooner, it says nothing. */
export const OVERDUE = 2;

/** It is above any latency, so the first window replaces it. */
const NO_BASELINE: Estimate = { mean: Infinity, variance: 0 };

/** The attempts that ended since the last decision, which is about one round trip. */
class Window extends LatencySample {
  #running = 0;
  #level = 0;

  noteLoad({ running, level }: MeasuredAttempt): void {
    this.#running += running;
    this.#level += level;
  }

  isComplete(least: number, { spread }: LatencyProfile): boolean {
    return this.successes >= Math.max(least, spread / MOST_WINDOW_VARIANCE, FULL * this.running);
  }

  /** The mean of the successes' `running`. */
  get running(): number {
    return this.#running / this.successes;
  }

  /** The mean of the successes' `level`. Their latency is the result of that level, not of the present one. */
  get level(): number {
    return this.#level / this.successes;
  }
}

/** Whether `high` is above `low` by more than `errors` standard errors. */
function isAbove(high: Estimate, low: Estimate, errors: number): boolean {
  return high.mean - low.mean > Math.max(LEAST_CHANGE, errors * errorBetween(high, low));
}

/** Finds how many calls one backend can take at once. It has no timer or clock: each method is told the time. */
export class AdaptiveLimit {
  /** How many attempts may run now: a whole number from the floor to the ceiling. */
  limit: number;

  readonly #floor: number;
  #ceiling: number;
  /** The limit outside probes, with its fraction, so that small steps add up. */
  #level: number;
  /** The level that the last probe left. */
  #probedLevel = 0;
  /** The level doubles until latency first rises. */
  #isStarting = true;

  readonly #profile = new LatencyProfile();
  #window = new Window();
  #probe: Probe | undefined;
  #baseline = NO_BASELINE;
  /** How many more probes must confirm the baseline. */
  #doubt = INITIAL_DOUBT;
  /** The latency of the last few windows. */
  #recent = 0;
  #acceleration = 0;
  #timeoutsInARow = 0;
  #succeededAt = -Infinity;
  /** The level before the last cut, while the way back there seems free. Otherwise it is 0. */
  #formerLevel = 0;
  #started = 0;
  #running = 0;
  /** Older attempts may never end. This limit leaves one slot free beside them, so that new calls can still start. */
  #leastLimit = 0;

  /** `ceiling` may be `Infinity`. Where it is below `floor`, it wins. */
  constructor(floor: number, ceiling: number) {
    this.#floor = floor;
    this.#ceiling = ceiling;
    this.limit = this.#level = this.#bounded(INITIAL_LIMIT);
  }

  /** A limit that only the old ceiling held back doubles at once, and goes on doubling as it does at the start. */
  setCeiling(ceiling: number): void {
    const isReleased = this.#level === this.#ceiling && ceiling > this.#ceiling;
    this.#ceiling = ceiling;
    this.#setLevel(isReleased ? Math.max(INITIAL_LIMIT, 2 * this.#level) : this.#level);
    if (isReleased) {
      this.#isStarting = true;
      this.#probe = undefined;
    }
    this.#updateLimit();
  }

  /** `running` counts this attempt too. It does not change `limit`. */
  start(time: number, running: number): MeasuredAttempt {
    const probe = this.#probe?.isHolding ? this.#probe : undefined;
    probe?.noteStart();
    this.#running = running;
    return { startedAt: time, number: ++this.#started, running, level: this.#level, probe };
  }

  /** Call it once for each attempt. `wallTime` is the time that other hosts share, which may jump. */
  end(attempt: MeasuredAttempt, time: number, ending: Ending, wallTime: number = time): void {
    this.#record(attempt, time, ending);
    this.#decide(attempt, time, wallTime);
    this.#leastLimit = attempt.number === this.#started ? this.#running : 0;
    this.#updateLimit();
    this.#running--;
  }

  #updateLimit(): void {
    this.limit = Math.max(this.#wantedLimit(), Math.min(this.#leastLimit, this.#ceiling));
  }

  #record(attempt: MeasuredAttempt, time: number, ending: Ending): void {
    attempt.probe?.noteEnd();
    const ms = time - attempt.startedAt;
    const sample = attempt.probe?.sample ?? this.#window;
    if (ending === "succeeded") {
      this.#timeoutsInARow = 0;
      this.#succeededAt = time;
      this.#profile.add(ms);
      sample.addSuccess(ms);
      if (!attempt.probe) this.#window.noteLoad(attempt);
      return;
    }
    const isLate = ending === "timedOut" || (ending === "abandoned" && ms > OVERDUE * this.#profile.roundTrip);
    if (!isLate && ending !== "failed") return;
    if (time - this.#succeededAt > OUTAGE * this.#profile.roundTrip) sample.forgetFailures();
    else sample.addFailure();
    if (isLate && ++this.#timeoutsInARow >= TIMEOUT_STREAK) {
      this.#cutTo(this.#level - 1);
      // The timeouts have had their effect, and the next window is to show whether they are over.
      this.#window = new Window();
    }
  }

  #decide(attempt: MeasuredAttempt, time: number, wallTime: number): void {
    if (this.#probe) {
      if (this.#probe.advance(time, this.#profile.roundTrip)) this.#conclude(this.#probe, time);
      return;
    }
    const scheduled = this.#needsProbes(attempt) && scheduledProbe(wallTime, this.#profile.roundTrip, this.#doubt > 0);
    if (scheduled) {
      this.#probe = new Probe({
        purpose: scheduled.purpose,
        startsAt: time,
        endsAt: time + scheduled.endsAt - wallTime,
        limit: this.#share(this.#doubt > 0 ? DOUBTFUL_PROBE_DEPTH : PROBE_DEPTH),
        before: { limit: this.#level, latency: this.#recent },
      });
      return;
    }
    const window = this.#window;
    const least = this.#baseline === NO_BASELINE ? LEAST_FIRST_WINDOW : LEAST_WINDOW;
    if (!window.isComplete(least, this.#profile)) return;
    this.#window = new Window();
    const latency = window.estimate(this.#profile);
    if (this.#isStarting) this.#rampUp(window, latency, time);
    else this.#react(window, latency, time);
  }

  /** Probes cost throughput, so there are none while it is traffic or the ceiling that decides how many calls run. */
  #needsProbes({ running, level }: MeasuredAttempt): boolean {
    if (this.#isStarting || running < FULL * Math.round(level)) return false;
    return this.#level < this.#ceiling || this.#doubt > 0;
  }

  /** Doubles the level while latency stays flat, and takes that latency for the baseline. */
  #rampUp(window: Window, latency: Estimate, time: number): void {
    if (isAbove(latency, this.#baseline, HINT_ERRORS)) {
      this.#isStarting = false;
      this.#backOffAndProbe("replace", window, latency, time);
      // A few slow calls may have ended the ramp by chance.
      this.#formerLevel = this.#ceiling;
      return;
    }
    const hasFallen = isAbove(this.#baseline, latency, CHANGE_ERRORS);
    this.#baseline = hasFallen ? latency : combine(this.#baseline, latency);
    this.#recent = latency.mean;
    this.#setLevel(Math.max(this.#level, Math.min(2 * window.level, HEADROOM * window.running)));
    if (this.#level === this.#ceiling) this.#isStarting = false;
    this.#probedLevel = this.#level;
  }

  /** Steers by a window, unless it is so far from the baseline that the backend seems to have changed. */
  #react(window: Window, latency: Estimate, time: number): void {
    if (this.#excess(latency.mean) > JUMP + CHANGE_ERRORS * Math.sqrt(latency.variance)) {
      // Other clients see the same jump, and probe too.
      this.#backOffAndProbe("revise", window, latency, time);
    } else if (window.running >= FULL * window.level && isAbove(this.#baseline, latency, HINT_ERRORS)) {
      this.#startProbe("lower", { limit: this.#level, latency: latency.mean }, time);
    } else {
      this.#steer(window, latency);
      this.#recover(window, latency);
    }
  }

  /** Returns towards the level before a cut, faster than steering would, for as long as that brings no queue. */
  #recover(window: Window, latency: Estimate): void {
    if (this.#level >= this.#formerLevel || this.#excess(latency.mean) > Math.sqrt(latency.variance)) {
      this.#formerLevel = 0;
    } else if (this.#excess(latency.mean) < -this.#target() / 2) {
      const wanted = Math.min(this.#formerLevel, RECOVERY * window.level, HEADROOM * window.running);
      this.#setLevel(Math.max(this.#level, wanted));
    }
  }

  /** Moves the level towards the one that would give the target latency. With a queue, the two are in proportion. */
  #steer(window: Window, latency: Estimate): void {
    const gain = Math.min(MOST_GAIN, HALF_GAIN_VARIANCE / (HALF_GAIN_VARIANCE + latency.variance));
    this.#recent += gain * (latency.mean - this.#recent);
    const hasQueue = this.#recent - this.#baseline.mean > this.#target() / 2;
    this.#acceleration = hasQueue ? 0 : Math.min(MOST_ACCELERATION, this.#acceleration + gain * ACCELERATION);

    const aim = window.level * Math.exp(this.#acceleration - this.#excess(latency.mean));
    const next = this.#level * (aim / this.#level) ** gain;
    // If a fall of this size has not cured the latency, it is not this client's queue, and a probe must decide.
    const least = this.#probedLevel * Math.min(FREE_FALL, Math.exp(-FALL_PER_EXCESS * this.#excess(this.#recent)));
    const most = HEADROOM * window.running;
    if (next < this.#level) this.#setLevel(Math.max(next, Math.min(least, this.#level)));
    else this.#setLevel(Math.min(next, Math.max(most, this.#level)));
  }

  /** Takes the latency for a queue until a probe says otherwise. */
  #backOffAndProbe(purpose: Purpose, window: Window, latency: Estimate, time: number): void {
    this.#cutTo(this.#withoutExcess(window.running, latency.mean));
    this.#startProbe(purpose, { limit: window.level, latency: latency.mean }, time);
  }

  #startProbe(purpose: Purpose, before: ProbePlan["before"], time: number): void {
    const endsAt = probeEnd(time, this.#profile.roundTrip);
    this.#probe = new Probe({ purpose, limit: this.#share(PROBE_DEPTH), startsAt: time, endsAt, before });
  }

  /** Corrects the baseline by what a probe found, and the level by what that says of the queue. */
  #conclude({ plan: { purpose, limit, before }, sample }: Probe, time: number): void {
    this.#probe = undefined;
    this.#window = new Window();
    if (sample.successes === 0) return;
    const found = sample.estimate(this.#profile);
    const isHigher = isAbove(found, this.#baseline, CHANGE_ERRORS);
    const isLower = isAbove(this.#baseline, found, CHANGE_ERRORS);
    const hasMoved = Math.abs(before.latency - found.mean) > MOVED + Math.sqrt(2 * found.variance);

    if (isHigher && purpose === "lower") {
      // That may be the queue of clients that did not probe, so the baseline stays.
      this.#doubt = Math.max(1, this.#doubt);
    } else if (isHigher && purpose === "revise" && hasMoved && limit > this.#floor) {
      // The backend is only slower if a lower limit makes no difference. This one did, so go lower still.
      if (found.mean < before.latency) this.#probedLevel = limit;
      this.#setLevel(limit);
      this.#startProbe("revise", { limit, latency: found.mean }, time);
      return;
    } else if (isHigher || isLower || purpose === "replace") {
      this.#baseline = found;
      this.#doubt = purpose === "replace" ? INITIAL_DOUBT : 1;
      const from = isHigher ? Math.max(before.limit, this.#probedLevel) : before.limit;
      this.#setLevel(this.#withoutExcess(from, before.latency));
    } else {
      // A result that is lower, if not clearly so, leaves doubt.
      this.#doubt = isAbove(this.#baseline, found, 1) ? 1 : this.#doubt - 1;
      this.#baseline = combine({ ...this.#baseline, variance: this.#baseline.variance + BASELINE_DRIFT }, found);
    }
    this.#probedLevel = this.#level;
    this.#recent = this.#baseline.mean + this.#target();
    this.#acceleration = 0;
  }

  /** How far above the baseline latency should be. */
  #target(): number {
    const forNoise = BASELINE_BENEFIT * Math.sqrt(this.#baseline.variance) + SPREAD_ALLOWANCE * this.#profile.spread;
    return TARGET_QUEUEING + FAIRNESS / Math.sqrt(this.#level) + forNoise;
  }

  /** How far `latency` is above the target. */
  #excess(latency: number): number {
    return latency - this.#baseline.mean - this.#target();
  }

  /** What is left of `calls`, which took `latency`, without those that queued beyond the target. */
  #withoutExcess(calls: number, latency: number): number {
    return calls * Math.max(DEEPEST_CUT, Math.min(1, Math.exp(-this.#excess(latency))));
  }

  /** That share of the level, as a limit. */
  #share(share: number): number {
    return Math.round(this.#bounded(share * this.#level));
  }

  #wantedLimit(): number {
    const held = this.#probe?.isHolding ? this.#probe.plan.limit : Infinity;
    return Math.round(this.#bounded(Math.min(this.#level, held)));
  }

  #cutTo(level: number): void {
    this.#formerLevel = Math.max(this.#formerLevel, this.#level);
    this.#setLevel(level);
  }

  #setLevel(level: number): void {
    this.#level = this.#bounded(level);
  }

  #bounded(level: number): number {
    return Math.min(this.#ceiling, Math.max(this.#floor, level));
  }
}
