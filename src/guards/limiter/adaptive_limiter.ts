import type { Call } from "../../core/call.ts";
import { isTimeout } from "../../core/errors.ts";
import type { Run } from "../../core/layer.ts";
import { onOutcome, type Outcome, unwrap } from "../../core/outcome.ts";
import { wasThrottled } from "../../core/throttled.ts";
import { type Clock, GuardClock } from "../../internal/clock.ts";
import { type Expiring, ExpiringMap } from "../../internal/expiring_map.ts";
import type { KeyMap } from "../../internal/key_map.ts";
import { sumOf } from "../../internal/maps.ts";
import { AdaptiveLimit, type Ending } from "./adaptive_limit.ts";
import { LimiterGate } from "./limiter_gate.ts";
import type { LimiterOptions } from "./options.ts";
import { Semaphore } from "./semaphore.ts";

/** What was learned of a key may be forgotten after this many ms with no call. */
const IDLE_TIME = 300_000;

class AdaptiveSemaphore extends Semaphore<AdaptiveLimiter> implements Expiring {
  /** A reset replaces it, so that attempts from before the reset teach the new one nothing. */
  learner: AdaptiveLimit = this.owner.createLearner();
  #usedAt = 0;

  get limit(): number {
    return this.learner.limit;
  }

  expiresAt(): number {
    return this.users > 0 ? Infinity : this.#usedAt + IDLE_TIME;
  }

  protected override onUnused(): void {
    this.#usedAt = this.owner.clock.now();
  }
}

/** What a preset such as `createFetch` can tell an adaptive limiter, beside its options. */
export interface LimiterPreset {
  /** How an attempt that gave `value` has ended. Default: it has succeeded. */
  endingOfValue?(value: unknown): Ending;
}

function endingOf(call: Call, outcome: Outcome, endingOfValue: LimiterPreset["endingOfValue"]): Ending {
  if (call.aborted) return "abandoned";
  if (outcome.status === "refused" || wasThrottled(call, outcome)) return "refused";
  if (outcome.status === "fulfilled") return endingOfValue?.(outcome.value) ?? "succeeded";
  return isTimeout(outcome.error) ? "timedOut" : "failed";
}

/** A limiter that finds the limit of each key by itself, up to `concurrency`. */
export class AdaptiveLimiter extends LimiterGate<AdaptiveSemaphore> {
  readonly clock: Clock = new GuardClock();
  readonly #min: number;
  readonly #endingOfValue: LimiterPreset["endingOfValue"];
  readonly #semaphores = new ExpiringMap(this.clock, (key) => new AdaptiveSemaphore(this, key));

  constructor(options: LimiterOptions & LimiterPreset) {
    super(options);
    const { min = 1 } = typeof options.adaptive === "object" ? options.adaptive : {};
    this.#min = min;
    this.#endingOfValue = options.endingOfValue;
  }

  protected get resources(): KeyMap<AdaptiveSemaphore> {
    return this.#semaphores.all;
  }

  protected semaphoreOf(key: unknown): AdaptiveSemaphore {
    return this.#semaphores.get(key);
  }

  createLearner(): AdaptiveLimit {
    return new AdaptiveLimit(this.#min, this.concurrency);
  }

  watch(semaphore: AdaptiveSemaphore, call: Call, next: Run): Promise<unknown> {
    const { learner, key } = semaphore;
    const attempt = learner.start(this.clock.now(), semaphore.running);
    return onOutcome(next(call), (outcome) => {
      const before = semaphore.limit;
      learner.end(attempt, this.clock.now(), endingOf(call, outcome, this.#endingOfValue), Date.now());
      if (semaphore.limit !== before) this.emit?.({ type: "limit", key, limit: semaphore.limit }, call);
      return unwrap(outcome);
    });
  }

  override peek(): { running: number; queued: number; limit: number } {
    if (!this.keyFn) return this.peekKey(undefined);
    return { ...super.peek(), limit: sumOf(this.resources.values(), ({ limit }) => limit) };
  }

  override peekKey(key: unknown): { running: number; queued: number; limit: number } {
    const { limit } = this.resources.get(this.keyFn && key) ?? this.createLearner();
    return { ...super.peekKey(key), limit };
  }

  override setConcurrency(concurrency: number): void {
    if (concurrency === this.concurrency) return;
    for (const { learner } of this.resources.values()) learner.setCeiling(concurrency);
    super.setConcurrency(concurrency);
  }

  reset(): boolean {
    let hadLearned = false;
    for (const semaphore of this.resources.values()) {
      const before = semaphore.limit;
      semaphore.learner = this.createLearner();
      if (semaphore.limit !== before) hadLearned = true;
    }
    return hadLearned;
  }
}
