import { checkFunction } from "../internal/check.ts";
import type { GuardName } from "./events.ts";
import type { HandOff } from "./signal_args.ts";
import { onAbort, type Scope, signalOf } from "./cancel_signal.ts";

/**
 * One call on its way down a stack. `args` are the caller's own at every level. A `Run` never throws and always
 * returns a native promise. Once `scope` aborts it starts nothing more and lets go of its timers and its place in any
 * queue, but it may settle as late as the work does: whoever aborted the scope has already answered the caller.
 */
export type Run = (self: unknown, args: unknown[], scope: Scope | undefined) => Promise<unknown>;

/** One guard and its state. Wrapping several functions in one layer makes them share that state. */
export interface Layer {
  readonly guard: GuardName;
  wrap(next: Run): Run;
  /** The figures that `inspect` shows. */
  peek?(): object;
  /** Forgets one key, or every key for `undefined`. Returns whether there was anything to forget. */
  reset?(key?: unknown): boolean;
  resetTags?(tags: unknown[]): boolean;
}

/** Where a wrapper keeps its layers. It is registered, so that one copy of the library can read another's wrappers. */
const LAYERS = /* @__PURE__ */ Symbol.for("@aid/async/layers");

/** The layers of a wrapper and of every wrapper inside it, outermost first. */
export function layersOf(fn: unknown): Layer[] {
  return (fn as { [LAYERS]?: Layer[] })[LAYERS] ?? [];
}

/** Records the layers of `wrapper` for `inspect` and the resets. */
export function register<Wrapper>(wrapper: Wrapper, layers: Layer[]): Wrapper {
  (wrapper as { [LAYERS]?: Layer[] })[LAYERS] = layers;
  return wrapper;
}

/** The bottom of a stack: calls `fn`, and turns whatever it does into a promise. */
export function invoke(fn: unknown, signals?: HandOff): Run {
  return (self, args, scope) => {
    try {
      if (scope?.aborted) throw scope.reason;
      return Promise.resolve((fn as Fn).apply(self, scope && signals ? signals.give(args, scope) : args));
    } catch (error) {
      return Promise.reject(error);
    }
  };
}

/** Calls `run`, and rejects as soon as `signal` aborts, however long the work takes to stop. */
export function runUntilAborted(run: Run, self: unknown, args: unknown[], signal: AbortSignal): Promise<unknown> {
  return new Promise((resolve, reject) => {
    if (signal.aborted) throw signal.reason;
    const unlisten = onAbort(signal, () => reject(signal.reason));
    run(self, args, signal).then((value) => {
      unlisten();
      resolve(value);
    }, (error) => {
      unlisten();
      reject(error);
    });
  });
}

/** A function as the guards see it. The public signatures give it its real type. */
export type Fn = (this: unknown, ...args: unknown[]) => unknown;

/** A guarded function as the guards see it. */
export type Wrapper = (this: unknown, ...args: unknown[]) => Promise<unknown>;

/**
 * Wraps `fn` in `layers`, outermost first. `prefix` names the caller in errors. `signals` is needed when a layer runs
 * the work under a token of its own.
 */
export function wrap(prefix: string, fn: unknown, layers: Layer[], signals?: HandOff): Wrapper {
  checkFunction(fn, prefix + "fn");
  const run = layers.reduceRight((next, layer) => layer.wrap(next), invoke(fn, signals));
  const find = signals?.find ?? signalOf;
  return register(function (this: unknown, ...args: unknown[]) {
    try {
      const signal = find(args);
      return signal ? runUntilAborted(run, this, args, signal) : run(this, args, signal);
    } catch (error) {
      return Promise.reject(error);
    }
  }, [...layers, ...layersOf(fn)]);
}
