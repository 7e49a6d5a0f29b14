import { isObject, isPlainObject, isSignal } from "../internal/objects.ts";
import { originOf } from "./cancel_signal.ts";

/** The signal that an argument carries: the argument itself, or the `signal` of a plain object. */
export function signalIn(arg: unknown): AbortSignal | undefined {
  if (!isObject(arg)) return undefined;
  try {
    if (isSignal(arg)) return arg;
    return isPlainObject(arg) && isSignal(arg.signal) ? arg.signal : undefined;
  } catch {
    // Some arguments refuse to be read, such as the window of another origin.
    return undefined;
  }
}

/** As {@linkcode signalIn}, for the argument that `signalAt` names, which may be of any class. */
export function signalInOptions(options: unknown): AbortSignal | undefined {
  const signal = isSignal(options) ? options : (options as { signal?: unknown } | undefined)?.signal;
  return isSignal(signal) ? signal : undefined;
}

/** One that has aborted is passed over: the call is then a clean-up, such as `unlock(context, id)` in a `finally`. */
function guardSignalIn(arg: unknown): AbortSignal | undefined {
  const signal = signalIn(arg);
  return signal && originOf(signal) && !signal.aborted ? signal : undefined;
}

/**
 * The signal of a call: the one in its last argument, or else the one at `signalAt`, or else one that a guard further
 * out has supplied and not yet aborted, wherever that stands.
 */
export function signalOf(args: unknown[], signalAt?: number): AbortSignal | undefined {
  // Many calls have only primitive arguments, and sparing them the search shows in the benchmark's cheapest rows.
  for (let index = 0; index < args.length; index++) {
    if (isObject(args[index])) return findSignal(args, signalAt);
  }
}

function findSignal(args: unknown[], signalAt: number | undefined): AbortSignal | undefined {
  let signal = signalIn(args[args.length - 1]);
  if (signalAt !== undefined) signal ??= signalInOptions(args[signalAt]);
  for (let index = 0; !signal && index < args.length - 1; index++) signal = guardSignalIn(args[index]);
  return signal;
}
