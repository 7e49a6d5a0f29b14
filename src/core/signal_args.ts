import { checkObject } from "../internal/check.ts";
import { type Call, named } from "./call.ts";
import { CancelSource } from "./cancel_source.ts";
import { signalAtOf } from "./registry.ts";
import { signalIn, signalInOptions, signalOf } from "./signal_lookup.ts";

/** How a wrapper that stops or shares work puts its own signal among the arguments. */
export class SignalArgs {
  /** Where it supplies a signal even if the caller gave none. */
  readonly suppliesAt: number | undefined;
  /** Where the caller's signal may stand, besides last. */
  readonly #signalAt: number | undefined;
  readonly #argumentName: string;

  /** `signalAt` is the position of the options parameter of `fn`, if the user has named it. */
  constructor(fn: unknown, signalAt: number | undefined, stackName?: string) {
    this.suppliesAt = signalAt;
    this.#signalAt = signalAt ?? signalAtOf(fn);
    this.#argumentName = named(stackName, `Argument ${signalAt} (signalAt)`);
  }

  /** Throws if the argument at `signalAt` could not take a signal. */
  check(args: unknown[]): void {
    if (this.suppliesAt !== undefined) checkObject(args[this.suppliesAt] ?? {}, this.#argumentName);
  }

  /** The arguments to call the function with. The caller's array and objects are never changed. */
  argsFor({ args, signal: guardSignal }: Call): unknown[] {
    if (!(guardSignal instanceof CancelSource)) return args;
    const callerSignal = signalOf(args, this.#signalAt);
    if (!callerSignal && this.suppliesAt === undefined) return args;
    return this.#copyWith(guardSignal.abortSignal, args, callerSignal);
  }

  /** A copy of `args` that has `signal` wherever `callerSignal` stood, and where one is to be supplied. */
  #copyWith(signal: AbortSignal, args: unknown[], callerSignal: AbortSignal | undefined): unknown[] {
    const { suppliesAt } = this;
    const withSignal = (arg: unknown) =>
      arg && arg === callerSignal ? signal : { ...arg as object | undefined, signal };
    const copy = callerSignal
      ? args.map((arg, index) => this.#signalIn(arg, index) === callerSignal ? withSignal(arg) : arg)
      : args.slice();
    // A second signal there is left alone. The guard does not follow it, so replacing it would cut it off.
    if (suppliesAt !== undefined && !signalInOptions(args[suppliesAt])) copy[suppliesAt] = withSignal(args[suppliesAt]);
    return copy;
  }

  #signalIn(arg: unknown, index: number): AbortSignal | undefined {
    return index === this.#signalAt ? signalInOptions(arg) : signalIn(arg);
  }
}
