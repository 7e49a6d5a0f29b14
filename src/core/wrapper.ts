import { checkFunction, checkOptions, type Schema } from "../internal/check.ts";
import { nameAfter } from "../internal/objects.ts";
import { markHandled } from "../internal/promises.ts";
import { Call } from "./call.ts";
import { type CancelSignal, onAbort, reasonOf } from "./cancel_signal.ts";
import type { Guard, GuardLayer, Layer, Run } from "./layer.ts";
import { guardsOf, register, signalAtOf } from "./registry.ts";
import type { SignalArgs } from "./signal_args.ts";
import { signalOf } from "./signal_lookup.ts";
import type { SignalOptions } from "./types.ts";

/** A function as the guards see it. The public signatures give it its real type. */
type Fn = (this: unknown, ...args: unknown[]) => unknown;

/** A guarded function as the guards see it. */
export type Wrapper = (this: unknown, ...args: unknown[]) => Promise<unknown>;

/** The bottom of a stack: calls `fn`, and turns whatever it does into a promise. */
export function invoke(fn: unknown, signalArgs?: SignalArgs): Run {
  return (call) => {
    try {
      call.throwIfAborted();
      return Promise.resolve((fn as Fn).apply(call.self, signalArgs ? signalArgs.argsFor(call) : call.args));
    } catch (error) {
      return Promise.reject(error);
    }
  };
}

/** The top of a stack: runs `call`, and rejects as soon as its signal aborts, however long the work takes to stop. */
export function runUntilAborted(run: Run, call: Call): Promise<unknown> {
  return call.signal ? raceAgainstAbort(run, call, call.signal) : run(call);
}

function raceAgainstAbort(run: Run, call: Call, signal: CancelSignal): Promise<unknown> {
  return new Promise((resolve, reject) => {
    call.throwIfAborted();
    const stopListening = onAbort(signal, () => reject(reasonOf(signal)));
    run(call).then((value) => {
      stopListening();
      resolve(value);
    }, (error) => {
      stopListening();
      reject(error);
    });
  });
}

/**
 * Wraps `fn` in `layer`, which applies `guards`. `signalArgs` is needed where a guard runs the work under a signal of
 * its own, and `name` is that of the stack.
 */
export function createWrapper(
  fn: unknown,
  guards: readonly Guard[],
  layer: Layer,
  signalArgs?: SignalArgs,
  name?: string,
): Wrapper {
  const run = layer.wrap(invoke(fn, signalArgs), guardsOf(fn));
  const { runCall = runUntilAborted } = layer;
  const signalAt = signalArgs?.suppliesAt ?? signalAtOf(fn);
  const allowsUnawaited = guards[0]?.allowsUnawaited;
  function wrapper(this: unknown, ...args: unknown[]): Promise<unknown> {
    try {
      // With no `signalAt` there is nothing to check, and skipping the call shows in the benchmark's dedupe.
      if (signalAt !== undefined) signalArgs?.check(args);
      const signal = signalOf(args, signalAt);
      const result = runCall(run, new Call(this, args, signal, name));
      // A caller with no signal has the guard's own promise.
      return signal && allowsUnawaited ? markHandled(result) : result;
    } catch (error) {
      return Promise.reject(error);
    }
  }
  return register(nameAfter(fn, wrapper), guards, fn, signalAt);
}

/**
 * What every `createX` does: checks the options, makes the guard and wraps `fn` in it. `caller` names that function in
 * errors. A guard that stops or shares work passes the class `SignalArgs`, so that other guards do not bundle it.
 */
export function wrapInGuard<Options>(
  caller: string,
  fn: unknown,
  options: unknown = {},
  schema: Schema,
  createLayer: (options: Options) => GuardLayer,
  SignalArgsClass?: typeof SignalArgs,
): Wrapper {
  const prefix = `${caller}: `;
  const checked = checkOptions(options as Options & SignalOptions, prefix, schema);
  const layer = createLayer(checked);
  checkFunction(fn, prefix + "fn");
  return createWrapper(fn, [layer], layer, SignalArgsClass && new SignalArgsClass(fn, [layer], checked.signalAt));
}
