import type { Call } from "../core/call.ts";
import { onAbort, type Origin, originOf, reasonOf } from "../core/cancel_signal.ts";
import { CancelSource } from "../core/cancel_source.ts";
import { emitter, type EventOptions } from "../core/events.ts";
import type { GuardLayer, Run } from "../core/layer.ts";
import { isRefusal } from "../core/outcome.ts";
import { SignalArgs } from "../core/signal_args.ts";
import type { AsyncFn, NoInfer, SignalOptions } from "../core/types.ts";
import { wrapInGuard } from "../core/wrapper.ts";
import { checkCount, checkFunction, checkNonNegative, checkPosition, type Schema } from "../internal/check.ts";
import { type Cancel, startTimer } from "../internal/timers.ts";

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

export function hedgerLayer(options: HedgerOptions): GuardLayer {
  const { delay, maxHedges = 1 } = options;
  const emit = emitter("hedger", options);

  function race(next: Run, call: Call): Promise<unknown> {
    return new Promise((resolve, reject) => {
      call.throwIfAborted();
      const { signal } = call;
      const running = new Set<CancelSource>();
      let hedges = 0;
      /** How many attempts hold the next hedge back. */
      let holds = 0;
      // The call may itself be an attempt of a hedger further out.
      const origin: Origin = { hasRival: () => hedges > 0 || Boolean(originOf(signal)?.hasRival?.()), holdHedges };
      let isHedging = true;
      let cancelTimer: Cancel | undefined;
      let lastFailure: { error: unknown } | undefined;

      function stopHedging(): void {
        isHedging = false;
        cancelTimer?.();
      }

      function holdHedges(turn: Promise<unknown>): void {
        holds++;
        cancelTimer?.();
        originOf(signal)?.holdHedges?.(turn);
        const release = () => {
          holds--;
          scheduleHedge();
        };
        turn.then(release, release);
      }

      function scheduleHedge(): void {
        if (!isHedging || holds > 0 || hedges >= maxHedges) return;
        // Going through a promise runs the hedge in its caller's async context, even on a fake clock.
        new Promise<void>((resolve) => cancelTimer = startTimer(resolve, delay)).then(() => {
          if (isHedging && holds === 0) attempt(hedges + 1);
        });
      }

      /** Stops whatever is left, once the call has its answer. */
      function cleanUp(): void {
        stopHedging();
        stopListening?.();
        for (const loser of running) loser.abort(call.aborted ? reasonOf(signal!) : undefined);
      }

      function onSuccess(source: CancelSource, value: unknown): void {
        running.delete(source);
        resolve(value);
        cleanUp();
      }

      function onFailure(source: CancelSource, error: unknown): void {
        running.delete(source);
        stopHedging();
        // Prefer a real failure to a guard's refusal.
        if (!lastFailure || !isRefusal(error) || isRefusal(lastFailure.error)) lastFailure = { error };
        if (running.size > 0) return;
        reject(lastFailure.error);
        cleanUp();
      }

      /** `hedge` is 0 for the first attempt. */
      function attempt(hedge: number): void {
        const source = new CancelSource(origin);
        running.add(source);
        hedges = hedge;
        scheduleHedge();
        if (hedge > 0) emit?.({ type: "hedge", hedge }, call);
        next(call.withSignal(source)).then((value) => onSuccess(source, value), (error) => onFailure(source, error));
      }

      const stopListening = signal && onAbort(signal, () => {
        reject(reasonOf(signal));
        cleanUp();
      });
      attempt(0);
    });
  }

  return { guard: "hedger", ownSignal: "single", wrap: (next) => (call) => race(next, call) };
}

/**
 * Cuts the slow tail by starting another attempt while none has finished. The first success returns at once, and the
 * rest are aborted. When no attempt is left running the call rejects, with the last real failure or else the last
 * refusal by a guard.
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
  return wrapInGuard("createHedger", fn, options, HEDGER, hedgerLayer, SignalArgs);
}
