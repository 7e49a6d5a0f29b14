import type { Call } from "../core/call.ts";
import { emitter, type EventOptions } from "../core/events.ts";
import { keyed } from "../core/keys.ts";
import type { GuardLayer, Run } from "../core/layer.ts";
import { SignalArgs } from "../core/signal_args.ts";
import { orStartAgain, SingleFlight } from "../core/single_flight.ts";
import type { AnyFn, AsyncFn, FnWrapper, KeyOptions, NoInfer, SignalOptions } from "../core/types.ts";
import { wrapInGuard } from "../core/wrapper.ts";
import { checkFunction, checkPosition, type Schema } from "../internal/check.ts";
import { host } from "../internal/host.ts";
import { KeyMap } from "../internal/key_map.ts";
import { deleteOneOrAll } from "../internal/maps.ts";

/** The options of {@linkcode createDeduper}. */
export interface DeduperOptions<Args extends unknown[] = unknown[]>
  extends KeyOptions<Args>, SignalOptions, EventOptions {}

export const DEDUPER: Schema = { rules: { keyFn: checkFunction, signalAt: checkPosition, onEvent: checkFunction } };

/** What a preset such as `createFetch` can tell the deduper, beyond its options. */
export interface DedupePreset {
  /** What events and resets know a call by, where the key itself is secret. Several keys may have one label. */
  labelOf(call: Call): unknown;
  /** Hears that `call` shares the work of `leader`, before the event. */
  onJoin(call: Call, leader: Call): void;
}

export function deduperLayer(options: DeduperOptions, preset?: DedupePreset): GuardLayer {
  const emit = emitter("deduper", options);
  const flights = new KeyMap<SingleFlight>();

  function share(key: unknown, call: Call, next: Run): Promise<unknown> {
    const running = flights.get(key);
    if (!running) return start(key, call, next);
    const result = running.join(call.signal);
    preset?.onJoin(call, running.work);
    emit?.({ type: "joined", key: preset ? preset.labelOf(call) : key }, call);
    return host ? orShareAgain(result, key, call, next) : result;
  }

  function start(key: unknown, call: Call, next: Run): Promise<unknown> {
    const flight = new SingleFlight(flights, key, call);
    const result = flight.join(call.signal);
    flight.run(next);
    return result;
  }

  // Inside `share`, this closure would cost every call an allocation, which shows in the benchmark.
  function orShareAgain(result: Promise<unknown>, key: unknown, call: Call, next: Run): Promise<unknown> {
    return orStartAgain(result, () => share(key, call, next));
  }

  function keysInFlight(keyOrLabel: unknown): unknown[] {
    if (!preset) return flights.has(keyOrLabel) ? [keyOrLabel] : [];
    return [...flights.entries()].filter(([, { work }]) => preset.labelOf(work) === keyOrLabel).map(([key]) => key);
  }

  return {
    guard: "deduper",
    ownSignal: "shared",
    peek: () => ({ size: flights.size }),
    peekKey: (keyOrLabel) => ({ size: keysInFlight(options.keyFn && keyOrLabel).length }),
    reset(keyOrLabel) {
      if (keyOrLabel === undefined) return deleteOneOrAll(flights, undefined);
      const keys = keysInFlight(keyOrLabel);
      for (const key of keys) flights.delete(key);
      return keys.length > 0;
    },
    wrap: (next) => keyed(options.keyFn, (key, call) => share(key, call, next)),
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
/** The same when the type argument is written out, and is a function that returns no `Promise`. */
export function createDeduper<F extends AnyFn = never>(
  fn: NoInfer<F>,
  options?: DeduperOptions<Parameters<F>>,
): FnWrapper<F>;
/** The first signature again, because `ReturnType<typeof createDeduper<F>>` reads the last that takes an `F`. */
export function createDeduper<F extends AsyncFn>(fn: F, options?: DeduperOptions<Parameters<F>>): NoInfer<F>;
/** The same for a function that may return a plain value or a thenable. */
export function createDeduper<This, Args extends unknown[], Result>(
  fn: (this: This, ...args: Args) => Result,
  options?: NoInfer<DeduperOptions<Args>, Args>,
): (this: This, ...args: Args) => Promise<Awaited<Result>>;
export function createDeduper(fn: unknown, options?: unknown): unknown {
  return wrapInGuard("createDeduper", fn, options, DEDUPER, deduperLayer, SignalArgs);
}
