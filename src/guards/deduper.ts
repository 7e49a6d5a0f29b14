import { checkFunction, type Schema } from "../internal/check.ts";
import { create } from "../core/wrapper.ts";
import { emitter, type EventOptions } from "../core/events.ts";
import { createFlight, type Flight } from "../core/single_flight.ts";
import { handOff } from "../core/signal_args.ts";
import { forget, keyed } from "../core/keys.ts";
import type { Layer } from "../core/layer.ts";
import { Token } from "../core/cancel_source.ts";
import type { AsyncFn, KeyOptions } from "../core/types.ts";

/** The options of {@linkcode createDeduper}. */
export interface DeduperOptions<Args extends unknown[] = unknown[]> extends KeyOptions<Args>, EventOptions {}

export const DEDUPER: Schema = { rules: { keyFn: checkFunction, onEvent: checkFunction } };

export function deduperLayer(options: DeduperOptions): Layer {
  const emit = emitter("deduper", options);
  const flights = new Map<unknown, Flight>();
  return {
    guard: "deduper",
    peek: () => ({ size: flights.size }),
    reset: (key) => forget(flights, key),
    wrap: (next) =>
      keyed(options.keyFn, (key, self, args, scope) => {
        const running = flights.get(key);
        const flight = running ?? createFlight(flights, key, scope && new Token());
        const outcome = flight.join(scope);
        if (running) emit?.({ type: "joined", key });
        else flight.run(next, self, args);
        return outcome;
      }),
  };
}

/**
 * Makes callers share the call in flight. Once it settles, the next call runs `fn` again. The work is aborted only when
 * every caller has left.
 *
 * @example
 * ```ts
 * import { createDeduper } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * let loads = 0;
 * const getUser = createDeduper((id: string) => Promise.resolve({ id, load: ++loads }), { keyFn: (id) => id });
 * await Promise.all([getUser("ada"), getUser("ada"), getUser("bob")]);
 * assertEquals(loads, 2);
 * ```
 */
export function createDeduper<F extends AsyncFn>(fn: F, options?: DeduperOptions<Parameters<F>>): NoInfer<F>;
/** The same for a function that may return a plain value or a thenable. */
export function createDeduper<This, Args extends unknown[], Result>(
  fn: (this: This, ...args: Args) => Result,
  options?: NoInfer<DeduperOptions<Args>>,
): (this: This, ...args: Args) => Promise<Awaited<Result>>;
export function createDeduper(fn: unknown, options?: unknown): unknown {
  return create("createDeduper: ", fn, options, DEDUPER, deduperLayer, handOff);
}
