import { checkCount, checkFunction, checkNonNegative, checkPosition, type Schema } from "../internal/check.ts";
import { startTimer } from "../internal/clock.ts";
import { create } from "../core/wrapper.ts";
import { emitter, type EventOptions } from "../core/events.ts";
import { handOff } from "../core/signal_args.ts";
import type { Layer } from "../core/layer.ts";
import { onAbort } from "../core/cancel_signal.ts";
import { Token } from "../core/cancel_source.ts";
import type { AsyncFn, SignalOptions } from "../core/types.ts";

/** The options of {@linkcode createHedger}. */
export interface HedgerOptions extends SignalOptions, EventOptions {
  /** How many ms after an attempt the next one starts, while none has finished. */
  delay: number;
  /** The most attempts after the first. Default: 1. */
  maxHedges?: number | undefined;
}

export const HEDGER: Schema = {
  rules: { delay: checkNonNegative, maxHedges: checkCount, signalAt: checkPosition, onEvent: checkFunction },
  required: ["delay"],
};

export function hedgerLayer(options: HedgerOptions): Layer {
  const { delay, maxHedges = 1 } = options;
  const emit = emitter("hedger", options);
  return {
    guard: "hedger",
    wrap: (next) => (self, args, scope) =>
      new Promise((resolve, reject) => {
        if (scope?.aborted) throw scope.reason;
        const running = new Set<Token>();
        let hedging = true;
        let cancel: (() => void) | undefined;

        /** Any outcome ends the hedging. A failure ends the call only when it is the last. */
        const finish = (settle: (outcome: unknown) => void, outcome: unknown, token?: Token) => {
          hedging = false;
          cancel?.();
          if (running.delete(token!) && running.size && settle === reject) return;
          settle(outcome);
          unlisten?.();
          for (const loser of running) loser.abort(scope?.reason);
        };

        const attempt = (hedge: number) => {
          const token = new Token();
          running.add(token);
          if (hedge < maxHedges) {
            // Going through a promise runs the hedge in its caller's async context, whatever the clock.
            new Promise<void>((due) => cancel = startTimer(due, delay)).then(() => hedging && attempt(hedge + 1));
          }
          if (hedge) emit?.({ type: "hedge", hedge });
          next(self, args, token).then(
            (value) => finish(resolve, value, token),
            (error) => finish(reject, error, token),
          );
        };

        const unlisten = scope && onAbort(scope, () => finish(reject, scope.reason));
        attempt(0);
      }),
  };
}

/**
 * Cuts the slow tail by starting another attempt while none has finished. The first success returns at once, and the
 * rest are aborted. The call rejects, with the last error, when no attempt is left running.
 *
 * @example
 * ```ts
 * import { createHedger, sleep } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const latencies = [60_000, 1];
 * const read = createHedger(async (options?: { signal?: AbortSignal }) => {
 *   const latency = latencies.shift()!;
 *   await sleep(latency, options);
 *   return latency;
 * }, { delay: 5, signalAt: 0 });
 * assertEquals(await read(), 1);
 * ```
 */
export function createHedger<F extends AsyncFn>(fn: F, options: HedgerOptions): NoInfer<F>;
/** The same for a function that may return a plain value or a thenable. */
export function createHedger<This, Args extends unknown[], Result>(
  fn: (this: This, ...args: Args) => Result,
  options: HedgerOptions,
): (this: This, ...args: Args) => Promise<Awaited<Result>>;
export function createHedger(fn: unknown, options?: unknown): unknown {
  return create("createHedger: ", fn, options, HEDGER, hedgerLayer, handOff);
}
