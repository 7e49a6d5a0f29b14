import { type Call, named } from "../../core/call.ts";
import { isTimeout, QueueFullError } from "../../core/errors.ts";
import { keyOf } from "../../core/keys.ts";
import type { Run } from "../../core/layer.ts";
import { onOutcome, type Outcome, resultOf } from "../../core/outcome.ts";
import { Gate } from "../../core/queue/gate.ts";
import type { Claim } from "../../core/queue/resource.ts";
import { markThrottled } from "../../core/throttled.ts";
import type { AsyncFn, NoInfer } from "../../core/types.ts";
import { type Criteria, settleWithVerdict, type Verdict } from "../../core/verdict.ts";
import { wrapInGuard } from "../../core/wrapper.ts";
import { invalid } from "../../internal/check.ts";
import { type Clock, GuardClock } from "../../internal/clock.ts";
import { ExpiringMap } from "../../internal/expiring_map.ts";
import type { KeyMap } from "../../internal/key_map.ts";
import { sumOf } from "../../internal/maps.ts";
import { MarkedValues } from "../../internal/marked_values.ts";
import { isThenable, markHandled } from "../../internal/promises.ts";
import { Lane, type LaneOwner } from "./lane.ts";
import { PACER, type PacerOptions } from "./options.ts";
import type { Answer } from "./pace.ts";
import { PATIENCE } from "./patience.ts";
import { hasThrottlingStatus, waitInHeaders } from "./throttle.ts";

/** The answer of an attempt that was not throttled. Any other error of the backend's shows that it took the call. */
function answerFor(verdict: Verdict, outcome: Outcome): Answer {
  const isAnswer = outcome.status === "fulfilled" || (outcome.status === "failed" && !isTimeout(outcome.error));
  return { type: verdict === "success" && isAnswer ? "accepted" : "unknown" };
}

/** What a preset such as `createFetch` can tell a pacer, beside its options. */
export interface PacerPreset {
  /** For how many ms a value that was not throttled says that the quota is spent, if it says so. */
  spentFor?(value: unknown): number | undefined;
}

/** The lanes of one pacer, and the judge of the backend's answers. */
export class Pacer extends Gate<Lane> implements LaneOwner {
  readonly clock: Clock = new GuardClock();
  readonly maxPause: number;
  readonly #keyFn: PacerOptions["keyFn"];
  readonly #retryAfter: (result: unknown) => unknown;
  readonly #spentFor: PacerPreset["spentFor"];
  /** What they call a failure is a throttled attempt. */
  readonly #criteria: Criteria;
  readonly #lanes = new ExpiringMap(this.clock, (key) => new Lane(this, key));
  readonly #throttled = new MarkedValues();

  constructor(options: PacerOptions & PacerPreset) {
    super("pacer", options);
    const { maxPause = 60_000, retryAfter = waitInHeaders, isBadResult } = options;
    const { isThrottled = (error) => hasThrottlingStatus(error, () => this.#waitIn(error) !== undefined) } = options;
    this.maxPause = maxPause;
    this.#keyFn = options.keyFn;
    this.#retryAfter = retryAfter;
    this.#spentFor = options.spentFor;
    this.#criteria = { isFailure: isThrottled, isBadResult, judgesThrottled: true };
  }

  protected get resources(): KeyMap<Lane> {
    return this.#lanes.all;
  }

  claim(call: Call): Claim {
    const lane = this.#lanes.get(keyOf(this.#keyFn, call));
    lane.forgetIfStale();
    if (lane.hasGivenUp) throw this.#report(lane, call, this.#hopeless(lane, call));
    return { resource: lane, cost: 1, isUrgent: call.lastFailure !== undefined && lane.isPacing };
  }

  watch(lane: Lane, call: Call, next: Run): Promise<unknown> {
    const hear = lane.begin();
    return onOutcome(next(call), (outcome) =>
      settleWithVerdict(this.#criteria, call, outcome, (verdict) => {
        if (verdict === "failure") this.#onThrottled(lane, call, outcome, hear);
        else this.#onAnswer(lane, call, outcome, answerFor(verdict, outcome), hear);
      }));
  }

  peek(): { queued: number; rate: number } {
    const lanes = [...this.resources.values()];
    const lowestRate = lanes.reduce((lowest, { rate }) => Math.min(lowest, rate), Infinity);
    return { queued: sumOf(lanes, ({ queued }) => queued), rate: lowestRate };
  }

  peekKey(key: unknown): { queued: number; rate: number } {
    const { queued = 0, rate = Infinity } = this.resources.get(this.#keyFn && key) ?? {};
    return { queued, rate };
  }

  hasThrottled(result: unknown): boolean {
    return this.#throttled.has(result);
  }

  reset(): boolean {
    return [...this.resources.values()].map((lane) => lane.reset()).includes(true);
  }

  #onAnswer(lane: Lane, call: Call, outcome: Outcome, answer: Answer, hear: (answer: Answer) => void): void {
    const value = resultOf(outcome);
    const wait = answer.type === "accepted" && outcome.status === "fulfilled" ? this.#spentFor?.(value) : undefined;
    if (!wait) return hear(answer);
    hear({ type: "spent", wait });
    if (lane.pause > 0) this.emit?.({ type: "throttled", key: lane.key, error: value, pause: lane.pause }, call);
  }

  #onThrottled(lane: Lane, call: Call, outcome: Outcome, hear: (answer: Answer) => void): void {
    const error = resultOf(outcome);
    let wait;
    try {
      wait = this.#waitIn(error, call.name);
    } finally {
      // The backend has refused, even if the user's `retryAfter` cannot say for how long.
      hear({ type: "throttled", wait });
      markThrottled(call, outcome);
      this.#throttled.add(error);
      this.emit?.({ type: "throttled", key: lane.key, error, pause: lane.pause }, call);
      if (lane.hasGivenUp) this.#giveUp(lane, error);
    }
  }

  #waitIn(result: unknown, name?: string): number | undefined {
    const retryAfter = this.#retryAfter;
    const wait = retryAfter(result) ?? NaN;
    // An async function is an easy mistake here, and gets the error below. Its own must not go unhandled.
    if (isThenable(wait)) markHandled(Promise.resolve(wait));
    if (typeof wait !== "number") invalid(wait, named(name, "The result of retryAfter"), "a number or undefined");
    return Number.isNaN(wait) ? undefined : Math.max(0, wait);
  }

  /** Turns away the calls that wait. `cause` is the backend's last refusal. */
  #giveUp(lane: Lane, cause: unknown): void {
    const refused = new Map<QueueFullError, Call>();
    lane.queue?.turnAway((call) => {
      const error = this.#hopeless(lane, call, { cause });
      refused.set(error, call);
      return error;
    });
    for (const [error, call] of refused) this.#report(lane, call, error);
  }

  #hopeless(lane: Lane, call: Call, lastRefusal?: { cause: unknown }): QueueFullError {
    const minutes = PATIENCE / 60_000;
    const message = `The backend has throttled every call for ${minutes} minutes, so the pacer queues no more`;
    const options = { ...call.lastFailure ?? lastRefusal, guard: this.guard, retryAfter: lane.retryAfter(1) };
    return new QueueFullError(named(call.name, message), options);
  }

  #report(lane: Lane, call: Call, error: QueueFullError): QueueFullError {
    this.emit?.({ type: "refused", key: lane.key, error }, call);
    return error;
  }
}

/**
 * Slows every call down when the backend says that there are too many. It does nothing until a call is throttled. Then
 * no call starts for the time told, and after that starts are spaced at a rate that it learns. It retries nothing
 * itself, so use it as `pace` beside `retry` in {@linkcode guard}, or inside a retryer.
 *
 * @example
 * ```ts
 * import { createPacer } from "@aid/async";
 * import { assert, assertRejects } from "@std/assert";
 *
 * let calls = 0;
 * const send = createPacer(async () => {
 *   if (++calls === 1) throw { status: 429, headers: { "retry-after-ms": "50" } };
 *   return Date.now();
 * });
 *
 * const start = Date.now();
 * await assertRejects(send);
 * assert(await send() >= start + 50);
 * ```
 */
export function createPacer<F extends AsyncFn>(
  fn: F,
  options?: PacerOptions<Parameters<F>, Awaited<ReturnType<F>>>,
): NoInfer<F>;
/** The same for a function that may return a plain value or a thenable. */
export function createPacer<This, Args extends unknown[], Result>(
  fn: (this: This, ...args: Args) => Result,
  options?: NoInfer<PacerOptions<Args, Awaited<Result>>, Args>,
): (this: This, ...args: Args) => Promise<Awaited<Result>>;
export function createPacer(fn: unknown, options?: unknown): unknown {
  return wrapInGuard("createPacer", fn, options, PACER, (checked: PacerOptions) => new Pacer(checked));
}
