import { type Cancel, startTimer } from "../internal/timers.ts";

/**
 * What tells a call to stop: the caller's own `AbortSignal`, or the `CancelSource` of a guard that owns the work. It
 * travels beside the arguments, so a stack makes at most one `AbortController`, just before the work starts.
 */
export interface CancelSignal {
  readonly aborted: boolean;
  /** Read it with {@linkcode reasonOf}. */
  readonly reason: unknown;

  // Only a `CancelSource` has the next two. A polyfill's signal may have plain `listeners` of its own.

  /** Read it with {@linkcode originOf}. */
  readonly guardOrigin?: Origin;
  /** Those of an `AbortSignal` are in its {@linkcode Relay}. */
  readonly guardListeners?: Set<() => void>;
}

/** What a guard that made a signal tells the guards further in. A signal that follows another shares its origin. */
export interface Origin {
  /** For an attempt of a hedger: whether another has been started for the same call. */
  readonly hasRival?: () => boolean;
  /** For the same: it waits in a queue until `turn` settles, and the delay of the next is to run from then. */
  readonly holdHedges?: (turn: Promise<unknown>) => void;
}

/** Where an `AbortSignal` that a guard made keeps its origin. It is registered, so every copy of the library sees it. */
export const ORIGIN: unique symbol = /* @__PURE__ */ Symbol.for("@aid/async/origin");

/** The origin of a signal, or `undefined` for one of the user's or for none. */
export function originOf(signal: CancelSignal | undefined): Origin | undefined {
  return signal?.guardOrigin ?? (signal as { [ORIGIN]?: Origin } | undefined)?.[ORIGIN];
}

/** The errors that stand for the reasons of signals which have none, as those of polyfills do not. */
const missingReasons = /* @__PURE__ */ new WeakMap<CancelSignal, Error>();

/** What a call rejects with once `signal` has aborted. */
export function reasonOf(signal: CancelSignal): unknown {
  // A `CancelSource` gives no reason only for work whose outcome nobody will hear.
  if (signal.reason !== undefined || signal.guardOrigin) return signal.reason;
  if (!missingReasons.has(signal)) {
    missingReasons.set(signal, Object.assign(new Error("This operation was aborted"), { name: "AbortError" }));
  }
  return missingReasons.get(signal);
}

/** Passes the event of an `AbortSignal` on to the calls that listen. */
interface Relay {
  readonly listeners: Set<() => void>;
  readonly onEvent: () => void;
}

/** However many calls share an `AbortSignal`, it carries one listener of ours, and none once they are over. */
const relays = /* @__PURE__ */ new WeakMap<CancelSignal, Relay>();

/** Runs each listener once. One that is removed meanwhile does not run. */
export function runListeners(listeners: Set<() => void>): void {
  for (const listener of listeners) {
    listeners.delete(listener);
    listener();
  }
}

function relayOf(signal: AbortSignal): Relay {
  let relay = relays.get(signal);
  if (!relay) {
    const listeners = new Set<() => void>();
    // It does not use `this`, which some polyfills and older Workers do not set to the signal.
    const onEvent = () => {
      signal.removeEventListener("abort", onEvent);
      runListeners(listeners);
    };
    relay = { listeners, onEvent };
    relays.set(signal, relay);
  }
  return relay;
}

/** Runs `listener` when `signal` aborts, or in a microtask if it already has. */
export function onAbort(signal: CancelSignal, listener: () => void): Cancel {
  const native = signal.guardListeners ? undefined : signal as AbortSignal;
  const relay = native && relayOf(native);
  const listeners = signal.guardListeners ?? relay!.listeners;
  // A callback of the user's, such as a `keyFn`, can abort the call before its guard listens.
  if (signal.aborted) Promise.resolve(listeners).then(runListeners);
  else if (listeners.size === 0) native?.addEventListener("abort", relay!.onEvent);
  listeners.add(listener);
  return () => {
    if (listeners.delete(listener) && listeners.size === 0) native?.removeEventListener("abort", relay!.onEvent);
  };
}

/** Calls `listener` once: after `ms`, or when `signal` aborts, whichever is first. */
export function onTimeoutOrAbort(
  ms: number,
  signal: CancelSignal | undefined,
  listener: (cause: "timeout" | "abort") => void,
): Cancel {
  if (!signal) return startTimer(() => listener("timeout"), ms);
  const cancelTimer = startTimer(() => {
    stopListening();
    listener("timeout");
  }, ms);
  const stopListening = onAbort(signal, () => {
    cancelTimer();
    listener("abort");
  });
  return () => {
    cancelTimer();
    stopListening();
  };
}
