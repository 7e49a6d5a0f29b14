import { checkObject } from "../internal/check.ts";
import { isPlainObject } from "../internal/objects.ts";
import { type Call, named } from "./call.ts";
import { CancelSource } from "./cancel_source.ts";

/** The caller's signal: the last argument, when that is an `AbortSignal` or a plain object whose `signal` is one. */
export function signalOf(args: unknown[]): AbortSignal | undefined {
  if (args.length === 0) return;
  const last = args[args.length - 1];
  if (typeof last !== "object") return;
  const signal = isPlainObject(last) ? last.signal : last;
  if (signal instanceof AbortSignal) return signal;
}

function signalIn(options: unknown): AbortSignal | undefined {
  const signal = (options as { signal?: unknown } | undefined)?.signal;
  if (signal instanceof AbortSignal) return signal;
}

/** What takes the place of `arg`: the guard's signal for the caller's, or else a copy of the options that has it. */
function withSignal(arg: unknown, callerSignal: AbortSignal | undefined, signal: AbortSignal): unknown {
  return callerSignal !== undefined && arg === callerSignal ? signal : { ...arg as object | undefined, signal };
}

/** How a wrapper that stops or shares work finds the caller's signal in the arguments, and puts its own there. */
export class SignalArgs {
  readonly #signalAt: number | undefined;
  readonly #argumentName: string;

  /** `signalAt` is the position of the function's options parameter, if that is known. */
  constructor(signalAt: number | undefined, stackName?: string) {
    this.#signalAt = signalAt;
    this.#argumentName = named(stackName, `Argument ${signalAt} (signalAt)`);
  }

  /** The caller's signal. It throws if the argument at `signalAt` could not take one. */
  find(args: unknown[]): AbortSignal | undefined {
    if (this.#signalAt === undefined) return signalOf(args);
    const options = args[this.#signalAt] ?? {};
    checkObject(options, this.#argumentName);
    return signalOf(args) ?? signalIn(options);
  }

  /** The arguments to call the function with. The caller's array and objects are never changed. */
  argsFor({ args, signal: guardSignal }: Call): unknown[] {
    if (!(guardSignal instanceof CancelSource)) return args;
    const signalAt = this.#signalAt;
    const callerSignal = signalOf(args);
    if (!callerSignal && signalAt === undefined) return args;

    const copy = args.slice();
    const signal = guardSignal.abortSignal;
    if (callerSignal) copy[args.length - 1] = withSignal(args.at(-1), callerSignal, signal);
    if (signalAt !== undefined) {
      // The guard follows only the signal in the last argument. Replacing a second one would cut that one off.
      const hasSecondSignal = callerSignal && (signalIn(args[signalAt]) ?? callerSignal) !== callerSignal;
      if (!hasSecondSignal) copy[signalAt] = withSignal(args[signalAt], callerSignal, signal);
    }
    return copy;
  }
}
