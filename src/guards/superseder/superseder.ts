import type { Call } from "../../core/call.ts";
import { emitter } from "../../core/events.ts";
import { keyed } from "../../core/keys.ts";
import type { GuardLayer, Run } from "../../core/layer.ts";
import { SignalArgs } from "../../core/signal_args.ts";
import { wait } from "../../core/sleep.ts";
import type { AnyFn, AsyncFn, FnWrapper, NoInfer } from "../../core/types.ts";
import { wrapInGuard } from "../../core/wrapper.ts";
import { GuardClock } from "../../internal/clock.ts";
import { keptAlive } from "../../internal/host.ts";
import { type Burst, Bursts } from "./burst.ts";
import { SUPERSEDER, type SupersederOptions } from "./options.ts";

function supersederLayer(options: SupersederOptions): GuardLayer {
  const { delay, maxWait = Infinity } = options;
  const emit = emitter("superseder", options);
  const clock = maxWait < Infinity ? new GuardClock() : undefined;
  const bursts = new Bursts();

  /**
   * `next` after the delay, which a newer call ends as it aborts the work. Each call has a timer of its own, so the
   * work runs in the async context of the call whose arguments it gets.
   */
  function delayed(next: Run, burst: Burst, time: number): Run {
    if (delay === undefined) return next;
    const timeLeft = burst.closesAt - time;
    return async (work) => {
      await wait(Math.min(delay, timeLeft), work.signal);
      // This timer was for `maxWait`, and may have fired just before the clock shows that time.
      if (timeLeft <= delay && !work.aborted) burst.close();
      return next(work);
    };
  }

  function supersede(key: unknown, call: Call, next: Run): Promise<unknown> {
    const time = clock?.now() ?? 0;
    const open = bursts.openAt(key, time);
    const burst = open ?? bursts.begin(key, call, time + maxWait);
    const result = keptAlive(burst.join(call.signal));
    const work = burst.supersede(call);
    if (open) emit?.({ type: "joined", key }, call);
    // An abort listener or the hook may have made a newer call already.
    if (!work.aborted) burst.run(delayed(next, burst, time), (outcome) => bursts.settle(key, burst, outcome));
    return result;
  }

  return {
    guard: "superseder",
    ownSignal: "shared",
    peek: () => ({ size: bursts.size }),
    peekKey: (key) => ({ size: bursts.has(options.keyFn && key) ? 1 : 0 }),
    wrap: (next) => keyed(options.keyFn, (key, call) => supersede(key, call, next)),
  };
}

/**
 * Lets the newest call win. Older work is aborted, and all waiting callers get the newest call's outcome. The newest
 * caller's abort rejects only that caller: the work goes on while others wait. With `delay` it is a debounce.
 *
 * @example
 * ```ts
 * import { createSuperseder } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const search = createSuperseder((text: string) => Promise.resolve(`results for ${text}`));
 * assertEquals(await Promise.all([search("a"), search("ab")]), ["results for ab", "results for ab"]);
 * ```
 */
export function createSuperseder<F extends AsyncFn>(fn: F, options?: SupersederOptions<Parameters<F>>): NoInfer<F>;
/** The same when the type argument is written out, and is a function that returns no `Promise`. */
export function createSuperseder<F extends AnyFn = never>(
  fn: NoInfer<F>,
  options?: SupersederOptions<Parameters<F>>,
): FnWrapper<F>;
/** The first signature again, because `ReturnType<typeof createSuperseder<F>>` reads the last that takes an `F`. */
export function createSuperseder<F extends AsyncFn>(fn: F, options?: SupersederOptions<Parameters<F>>): NoInfer<F>;
/** The same for a function that may return a plain value or a thenable. */
export function createSuperseder<This, Args extends unknown[], Result>(
  fn: (this: This, ...args: Args) => Result,
  options?: NoInfer<SupersederOptions<Args>, Args>,
): (this: This, ...args: Args) => Promise<Awaited<Result>>;
export function createSuperseder(fn: unknown, options?: unknown): unknown {
  return wrapInGuard("createSuperseder", fn, options, SUPERSEDER, supersederLayer, SignalArgs);
}
