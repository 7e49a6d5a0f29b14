import { checkFunction, checkNonNegative, checkPosition, type Schema } from "../internal/check.ts";
import { create } from "../core/wrapper.ts";
import { CODE_TIMED_OUT, TimeoutError } from "../core/errors.ts";
import { emitter, type EventOptions } from "../core/events.ts";
import { handOff } from "../core/signal_args.ts";
import type { Layer } from "../core/layer.ts";
import { watch } from "../core/sleep.ts";
import { Token } from "../core/cancel_source.ts";
import type { AsyncFn, SignalOptions } from "../core/types.ts";

/** The options of {@linkcode createTimekeeper}. */
export interface TimekeeperOptions extends SignalOptions, EventOptions {
  /** The time limit, in ms. `Infinity` is never. */
  timeout: number;
  /** Makes what a late call rejects with. Default: it rejects with {@linkcode CODE_TIMED_OUT}. */
  reason?: (() => unknown) | undefined;
}

const TIMEKEEPER: Schema = {
  rules: { timeout: checkNonNegative, reason: checkFunction, signalAt: checkPosition, onEvent: checkFunction },
  required: ["timeout"],
};

/** With no `reason`, a late call rejects with the `TimeoutError` that its work is aborted with. */
export function timekeeperLayer(options: TimekeeperOptions, guard: "timekeeper" | "deadline" = "timekeeper"): Layer {
  const { timeout, reason } = options;
  const emit = emitter(guard, options);

  return {
    guard,
    wrap: (next) => (self, args, scope) =>
      new Promise((resolve, reject) => {
        if (scope?.aborted) throw scope.reason;
        const token = new Token();
        const cancel = watch(timeout, scope, (aborted) => {
          const error = aborted
            ? scope!.reason
            : new TimeoutError(`Timed out after ${timeout} ms${guard === "deadline" ? " (deadline)" : ""}`);
          try {
            reject(reason && !aborted ? reason() : error);
          } catch (thrown) {
            reject(thrown);
          }
          token.abort(error);
          if (!aborted) emit?.({ type: "timeout", timeout });
        });
        next(self, args, token).then((value) => {
          cancel();
          resolve(value);
        }, (error) => {
          cancel();
          reject(error);
        });
      }),
  };
}

/**
 * Gives each call a time limit. A late call rejects with {@linkcode CODE_TIMED_OUT}, and its work is aborted with a
 * `TimeoutError` if it has a signal: the caller's, or one that `signalAt` supplies.
 *
 * @example
 * ```ts
 * import { CODE_TIMED_OUT, createTimekeeper, sleep } from "@aid/async";
 * import { assertStrictEquals } from "@std/assert";
 *
 * const nap = createTimekeeper(sleep, { timeout: 5, signalAt: 1 });
 * assertStrictEquals(await nap(60_000).catch((reason) => reason), CODE_TIMED_OUT);
 * ```
 */
export function createTimekeeper<F extends AsyncFn>(fn: F, options: TimekeeperOptions): NoInfer<F>;
/** The same for a function that may return a plain value or a thenable. */
export function createTimekeeper<This, Args extends unknown[], Result>(
  fn: (this: This, ...args: Args) => Result,
  options: TimekeeperOptions,
): (this: This, ...args: Args) => Promise<Awaited<Result>>;
export function createTimekeeper(fn: unknown, options?: unknown): unknown {
  return create(
    "createTimekeeper: ",
    fn,
    options,
    TIMEKEEPER,
    (checked: TimekeeperOptions) => timekeeperLayer({ reason: () => CODE_TIMED_OUT, ...checked }),
    handOff,
  );
}
