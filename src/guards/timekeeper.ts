import { type Call, named } from "../core/call.ts";
import { onTimeoutOrAbort, originOf, reasonOf } from "../core/cancel_signal.ts";
import { CancelSource } from "../core/cancel_source.ts";
import { CODE_TIMED_OUT, TimeoutError } from "../core/errors.ts";
import { emitter, type EventOptions } from "../core/events.ts";
import type { GuardLayer } from "../core/layer.ts";
import { SignalArgs } from "../core/signal_args.ts";
import type { AnyFn, AsyncFn, FnWrapper, NoInfer, SignalOptions } from "../core/types.ts";
import { wrapInGuard } from "../core/wrapper.ts";
import { checkFunction, checkNonNegative, checkPosition, type Schema } from "../internal/check.ts";
import { releaseStackFrames } from "../internal/retention.ts";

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
export function timekeeperLayer(
  options: TimekeeperOptions,
  guard: "timekeeper" | "deadline" = "timekeeper",
): GuardLayer {
  const { timeout, reason } = options;
  const emit = emitter(guard, options);
  const message = `Timed out after ${timeout} ms${guard === "deadline" ? " (deadline)" : ""}`;

  function timeoutError({ name, lastFailure }: Call): TimeoutError {
    // The timeout of one attempt is a failure of its own, not the end of the retries.
    return new TimeoutError(named(name, message), guard === "deadline" ? lastFailure : undefined);
  }

  /** What the caller of a late call gets. */
  function rejectionFor(error: TimeoutError): unknown {
    try {
      return reason ? reason() : error;
    } catch (thrown) {
      return thrown;
    }
  }

  return {
    guard,
    ownSignal: "single",
    wrap: (next) => (call) =>
      new Promise((resolve, reject) => {
        call.throwIfAborted();
        const source = new CancelSource(originOf(call.signal));
        const work = call.withSignal(source);
        const cancel = onTimeoutOrAbort(timeout, call.signal, (cause) => {
          if (cause === "abort") {
            reject(reasonOf(call.signal!));
            source.abort(reasonOf(call.signal!));
          } else {
            const error = timeoutError(work);
            const rejection = rejectionFor(error);
            // This callback is on the error's stack, and whoever keeps the error would keep the whole call.
            releaseStackFrames(rejection);
            reject(rejection);
            source.abort(error);
            emit?.({ type: "timeout", timeout }, call);
          }
        });
        next(work).then((value) => {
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
/** The same when the type argument is written out, and is a function that returns no `Promise`. */
export function createTimekeeper<F extends AnyFn = never>(fn: NoInfer<F>, options: TimekeeperOptions): FnWrapper<F>;
/** The first signature again, because `ReturnType<typeof createTimekeeper<F>>` reads the last that takes an `F`. */
export function createTimekeeper<F extends AsyncFn>(fn: F, options: TimekeeperOptions): NoInfer<F>;
/** The same for a function that may return a plain value or a thenable. */
export function createTimekeeper<This, Args extends unknown[], Result>(
  fn: (this: This, ...args: Args) => Result,
  options: TimekeeperOptions,
): (this: This, ...args: Args) => Promise<Awaited<Result>>;
export function createTimekeeper(fn: unknown, options?: unknown): unknown {
  return wrapInGuard(
    "createTimekeeper",
    fn,
    options,
    TIMEKEEPER,
    (checked: TimekeeperOptions) => timekeeperLayer({ reason: () => CODE_TIMED_OUT, ...checked }),
    SignalArgs,
  );
}
