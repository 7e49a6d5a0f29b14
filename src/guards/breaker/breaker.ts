import { type BreakerState, emitter } from "../../core/events.ts";
import { keyed } from "../../core/keys.ts";
import type { GuardLayer, Run } from "../../core/layer.ts";
import { fulfilled, rejected } from "../../core/outcome.ts";
import type { AsyncFn, NoInfer } from "../../core/types.ts";
import { wrapInGuard } from "../../core/wrapper.ts";
import { GuardClock } from "../../internal/clock.ts";
import { ExpiringMap } from "../../internal/expiring_map.ts";
import { follow } from "../../internal/host.ts";
import { oneOrAll } from "../../internal/maps.ts";
import { Circuit, type CircuitConfig } from "./circuit.ts";
import { BREAKER, type BreakerOptions, type BreakerSettings, breakerSettings } from "./options.ts";
import { settleWithVerdict, type Verdict } from "./verdict.ts";

/** The state that `inspect` shows for a breaker whose keys are in `states`. */
export function worstState(states: readonly BreakerState[]): BreakerState {
  if (states.includes("open")) return "open";
  return states.includes("half-open") ? "half-open" : "closed";
}

/** The circuits of one breaker. In a stack that also has a limiter, admission drives them in place of `wrap`. */
export class Breaker implements GuardLayer {
  readonly guard = "breaker";
  readonly options: BreakerOptions;
  readonly settings: BreakerSettings;
  readonly #circuits: ExpiringMap<Circuit>;

  /** `name` is that of the stack or policy. */
  constructor(options: BreakerOptions, name?: string) {
    this.options = options;
    this.settings = breakerSettings(options);
    const { minCalls, failureRate } = this.settings;
    const config: CircuitConfig = {
      ...this.settings,
      clock: new GuardClock(),
      shouldOpen: (calls, failures) => calls >= minCalls && failures / calls >= failureRate,
      emit: emitter("breaker", options),
      name,
    };
    this.#circuits = new ExpiringMap(config.clock, (key) => new Circuit(config, key));
  }

  circuitOf(key: unknown): Circuit {
    return this.#circuits.get(key);
  }

  wrap(next: Run): Run {
    return keyed(this.options.keyFn, (key, call) => {
      const permit = this.circuitOf(key).enter(call);
      const record = (verdict: Verdict) => permit.circuit.leave(permit, verdict);
      return follow(
        next(call),
        (value) => settleWithVerdict(this.options, call, fulfilled(value), record),
        (error) => settleWithVerdict(this.options, call, rejected(error), record),
      );
    });
  }

  peek(): { state: BreakerState } {
    return { state: worstState(Array.from(this.#circuits.all.values(), (circuit) => circuit.state)) };
  }

  reset(key?: unknown): boolean {
    let hadHistory = false;
    for (const circuit of oneOrAll(this.#circuits.all, key)) {
      if (circuit.reset()) hadHistory = true;
    }
    return hadHistory;
  }
}

/**
 * Stops calling `fn` while too many calls fail. An open breaker rejects at once with `BreakerOpenError`. After
 * `cooldown` it admits `probes` calls, which close it or open it again. Aborted calls never count.
 *
 * @example
 * ```ts
 * import { BreakerOpenError, createBreaker } from "@aid/async";
 * import { assertRejects } from "@std/assert";
 *
 * const read = createBreaker(() => Promise.reject(new Error("down")), { minCalls: 2 });
 * await assertRejects(read, Error, "down");
 * await assertRejects(read, Error, "down");
 * await assertRejects(read, BreakerOpenError);
 * ```
 */
export function createBreaker<F extends AsyncFn>(
  fn: F,
  options?: BreakerOptions<Parameters<F>, Awaited<ReturnType<F>>>,
): NoInfer<F>;
/** The same for a function that may return a plain value or a thenable. */
export function createBreaker<This, Args extends unknown[], Result>(
  fn: (this: This, ...args: Args) => Result,
  options?: NoInfer<BreakerOptions<Args, Awaited<Result>>, Args>,
): (this: This, ...args: Args) => Promise<Awaited<Result>>;
export function createBreaker(fn: unknown, options?: unknown): unknown {
  return wrapInGuard("createBreaker", fn, options, BREAKER, (checked: BreakerOptions) => new Breaker(checked));
}
