import { checkFunction, checkNumber, checkPositive, checkPositiveCount, type Schema } from "../../internal/check.ts";
import { create } from "../../core/wrapper.ts";
import { emitter, type EventOptions } from "../../core/events.ts";
import { createHistories } from "../../internal/expiring_map.ts";
import { keyed, sumOver } from "../../core/keys.ts";
import type { Layer } from "../../core/layer.ts";
import { isRefusal } from "../../core/outcome.ts";
import type { Scope } from "../../core/cancel_signal.ts";
import type { AsyncFn, KeyOptions } from "../../core/types.ts";
import { type Circuit, createCircuit, type Ticket } from "./circuit.ts";

/** The options of {@linkcode createBreaker}. */
export interface BreakerOptions<Args extends unknown[] = unknown[], Value = unknown>
  extends KeyOptions<Args>, EventOptions {
  /** The share of failed calls in the window, above 0 and at most 1, that opens the breaker. Default: 0.5. */
  failureRate?: number | undefined;
  /** The fewest calls in the window that can open it. Default: 10. */
  minCalls?: number | undefined;
  /** For how many ms a result counts. Default: 30,000. */
  window?: number | undefined;
  /** How many ms it stays open before it admits probes. Default: 5,000. */
  cooldown?: number | undefined;
  /** How many calls it admits when half-open. All must succeed to close it. Default: 1. */
  probes?: number | undefined;
  /** Whether an error counts as a failure. One that does not counts as a success. Default: every error does. */
  isFailure?(error: unknown): boolean;
  /** Whether a value counts as a failure. Its caller still gets it. */
  isBadResult?: ((value: Value) => boolean) | undefined;
}

export const BREAKER: Schema = {
  rules: {
    failureRate: (value, name) => checkNumber(value, name, "a number above 0 and at most 1", (n) => n > 0 && n <= 1),
    minCalls: checkPositiveCount,
    window: checkPositive,
    cooldown: checkPositive,
    // Infinitely many could never all succeed.
    probes: (value, name) => checkNumber(value, name, "a whole number of 1 or more", (n) => n >= 1 && n % 1 === 0),
    isFailure: checkFunction,
    isBadResult: checkFunction,
    keyFn: checkFunction,
    onEvent: checkFunction,
  },
};

/** Whether an outcome counts against the backend, or `undefined` when it says nothing about it. */
export function judge(
  { isFailure, isBadResult }: BreakerOptions,
  scope: Scope | undefined,
  failed: boolean,
  outcome: unknown,
): boolean | undefined {
  if (scope?.aborted || (failed && isRefusal(outcome))) return;
  return failed ? !isFailure || !!isFailure(outcome) : !!isBadResult?.(outcome);
}

export function breakerLayer(options: BreakerOptions): Layer {
  const emit = emitter("breaker", options);
  const { all, get } = createHistories((key) => createCircuit(options, emit, key));

  const leave = (circuit: Circuit, ticket: Ticket, failed: boolean, outcome: unknown) => {
    let verdict;
    try {
      verdict = judge(options, ticket.scope, failed, outcome);
    } finally {
      circuit.leave(ticket, verdict);
    }
    if (failed) throw outcome;
    return outcome;
  };

  return {
    guard: "breaker",
    peek: () => ({
      state: ["open", "half-open"].find((state) => sumOver(all, (circuit) => +(circuit.state() === state))) ?? "closed",
    }),
    reset: (key) => key === undefined ? sumOver(all, (circuit) => +circuit.reset()) > 0 : !!all.get(key)?.reset(),
    wrap: (next) =>
      keyed(options.keyFn, (key, self, args, scope) => {
        const circuit = get(key);
        const ticket = circuit.enter(scope);
        return next(self, args, scope).then(
          (value) => leave(circuit, ticket, false, value),
          (error) => leave(circuit, ticket, true, error),
        );
      }),
  };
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
  options?: NoInfer<BreakerOptions<Args, Awaited<Result>>>,
): (this: This, ...args: Args) => Promise<Awaited<Result>>;
export function createBreaker(fn: unknown, options?: unknown): unknown {
  return create("createBreaker: ", fn, options, BREAKER, breakerLayer);
}
