import { type Cancel, startTimer } from "../internal/timers.ts";

/**
 * What tells a call to stop: the caller's own `AbortSignal`, or the `CancelSource` of a guard that owns the work. It
 * travels beside the arguments, so a stack makes at most one `AbortController`, just before the work starts.
 */
export interface CancelSignal {
  readonly aborted: boolean;
  readonly reason: unknown;
  /** A `CancelSource` keeps its own listeners. Those of an `AbortSignal` are in {@linkcode listenersBySignal}. */
  readonly listeners?: Set<() => void>;
}

/** However many calls share an `AbortSignal`, it carries one listener of ours, and none once they are over. */
const listenersBySignal = /* @__PURE__ */ new WeakMap<AbortSignal, Set<() => void>>();

/** Runs each listener once. One that is removed meanwhile does not run. */
export function runListeners(listeners: Set<() => void>): void {
  for (const listener of listeners) {
    listeners.delete(listener);
    listener();
  }
}

function onAbortEvent(this: AbortSignal): void {
  this.removeEventListener("abort", onAbortEvent);
  runListeners(listenersBySignal.get(this)!);
}

function listenersOf(signal: AbortSignal): Set<() => void> {
  let listeners = listenersBySignal.get(signal);
  if (!listeners) {
    listeners = new Set();
    listenersBySignal.set(signal, listeners);
  }
  return listeners;
}

/** Runs `listener` when `signal` aborts, or in a microtask if it already has. */
export function onAbort(signal: CancelSignal, listener: () => void): Cancel {
  const native = signal.listeners ? undefined : signal as AbortSignal;
  const listeners = signal.listeners ?? listenersOf(native!);
  // A callback of the user's, such as a `keyFn`, can abort the call before its guard listens.
  if (signal.aborted) queueMicrotask(() => runListeners(listeners));
  else if (listeners.size === 0) native?.addEventListener("abort", onAbortEvent);
  listeners.add(listener);
  return () => {
    if (listeners.delete(listener) && listeners.size === 0) native?.removeEventListener("abort", onAbortEvent);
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
