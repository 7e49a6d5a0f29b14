import { checkFunction, checkPosition, type Schema } from "../internal/check.ts";
import { create } from "../core/wrapper.ts";
import { emitter, type EventOptions } from "../core/events.ts";
import { createFlight, type Flight } from "../core/single_flight.ts";
import { handOff } from "../core/signal_args.ts";
import { keyed } from "../core/keys.ts";
import type { Layer } from "../core/layer.ts";
import { Token } from "../core/cancel_source.ts";
import type { AsyncFn, KeyOptions, SignalOptions } from "../core/types.ts";

/** The options of {@linkcode createSuperseder}. */
export interface SupersederOptions<Args extends unknown[] = unknown[]>
  extends KeyOptions<Args>, SignalOptions, EventOptions {}

const SUPERSEDER: Schema = { rules: { keyFn: checkFunction, signalAt: checkPosition, onEvent: checkFunction } };

function supersederLayer(options: SupersederOptions): Layer {
  const emit = emitter("superseder", options);
  const flights = new Map<unknown, Flight>();
  return {
    guard: "superseder",
    peek: () => ({ size: flights.size }),
    wrap: (next) =>
      keyed(options.keyFn, (key, self, args, scope) => {
        const flight = flights.get(key) ?? createFlight(flights, key);
        const outcome = flight.join(scope);
        const older = flight.token;
        const token = flight.token = new Token();
        if (older) {
          older.abort();
          emit?.({ type: "joined", key });
        }
        // An abort listener or the hook may have made a newer call already.
        if (!token.aborted) flight.run(next, self, args);
        return outcome;
      }),
  };
}

/**
 * Lets the newest call win. Every call runs `fn`, older work is aborted, and all waiting callers get the newest call's
 * outcome. The newest caller's abort rejects only that caller: the work goes on while others wait.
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
/** The same for a function that may return a plain value or a thenable. */
export function createSuperseder<This, Args extends unknown[], Result>(
  fn: (this: This, ...args: Args) => Result,
  options?: NoInfer<SupersederOptions<Args>>,
): (this: This, ...args: Args) => Promise<Awaited<Result>>;
export function createSuperseder(fn: unknown, options?: unknown): unknown {
  return create("createSuperseder: ", fn, options, SUPERSEDER, supersederLayer, handOff);
}
