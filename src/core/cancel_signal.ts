/**
 * What tells a call to stop: the caller's own `AbortSignal`, or the `Token` of a guard that owns the work. Layers hand
 * it to each other beside the arguments, so a stack makes at most one `AbortController`, just before the work starts.
 */
export interface Scope {
  readonly aborted: boolean;
  readonly reason: unknown;
  /** A token keeps its own listeners. Those of a signal are kept in {@linkcode hubs}. */
  readonly listeners?: Set<() => void>;
}

/** However many calls share a signal, it carries one listener of ours, and none once they are over. */
const hubs = /* @__PURE__ */ new WeakMap<Scope, Set<() => void>>();

/** Runs each listener once. One that is removed meanwhile does not run. */
export function notify(listeners: Set<() => void>): void {
  for (const listener of listeners) {
    listeners.delete(listener);
    listener();
  }
}

function onSignal(this: AbortSignal): void {
  this.removeEventListener("abort", onSignal);
  notify(hubs.get(this)!);
}

/** Runs `listener`, never synchronously, when `scope` aborts. Returns the function that stops listening. */
export function onAbort(scope: Scope, listener: () => void): () => void {
  const own = scope.listeners;
  const listeners = own ?? hubs.get(scope) ?? hubs.set(scope, new Set()).get(scope)!;
  // A callback of the user's, such as a `keyFn`, can abort the call before its guard listens.
  if (scope.aborted) queueMicrotask(() => notify(listeners));
  else if (!own && !listeners.size) (scope as AbortSignal).addEventListener("abort", onSignal);
  listeners.add(listener);
  return () => {
    if (listeners.delete(listener) && !own && !listeners.size) {
      (scope as AbortSignal).removeEventListener("abort", onSignal);
    }
  };
}

/** Whether `value` is an object literal or has no prototype, in this realm or another. */
export function isPlainObject(value: unknown): value is Record<PropertyKey, unknown> {
  if (typeof value !== "object" || !value) return false;
  const prototype = Object.getPrototypeOf(value);
  return !prototype || !Object.getPrototypeOf(prototype);
}

/** The caller's signal: the last argument, when that is an `AbortSignal` or a plain object whose `signal` is one. */
export function signalOf(args: unknown[]): AbortSignal | undefined {
  const last = args.length && args[args.length - 1];
  if (typeof last !== "object") return;
  const signal = isPlainObject(last) ? last.signal : last;
  if (signal instanceof AbortSignal) return signal;
}
