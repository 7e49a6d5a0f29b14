import { checkObject } from "../internal/check.ts";
import { type Call, named } from "./call.ts";
import { CancelSource } from "./cancel_source.ts";
import type { Guard } from "./layer.ts";
import { guardsOf, signalAtOf } from "./registry.ts";
import { signalIn, signalInOptions } from "./signal_lookup.ts";
import { isView, viewWith } from "./signal_view.ts";

/** The signals that a wrapper has handed straight to another, which replaces them before the user's code sees them. */
const betweenWrappers = /* @__PURE__ */ new WeakSet<AbortSignal>();

/** How a wrapper that stops or shares work puts its own signal among the arguments. */
export class SignalArgs {
  /** Where it supplies a signal even if the caller gave none. */
  readonly suppliesAt: number | undefined;
  /** Where the caller's signal may stand, besides last. */
  readonly #signalAt: number | undefined;
  readonly #argumentName: string;
  readonly #sharesWork: boolean;
  readonly #isReplacedFurtherIn: boolean;

  /** `guards` are the wrapper's. `signalAt` is the position of the options of `fn`, if the user has named it. */
  constructor(fn: unknown, guards: readonly Guard[], signalAt: number | undefined, stackName?: string) {
    this.suppliesAt = signalAt;
    this.#signalAt = signalAt ?? signalAtOf(fn);
    this.#argumentName = named(stackName, `Argument ${signalAt} (signalAt)`);
    this.#sharesWork = guards.some(({ ownSignal }) => ownSignal === "shared");
    this.#isReplacedFurtherIn = guardsOf(fn).some(({ ownSignal }) => ownSignal !== undefined);
  }

  /** Throws if the argument at `signalAt` could not take a signal. */
  check(args: unknown[]): void {
    if (this.suppliesAt !== undefined) checkObject(args[this.suppliesAt] ?? {}, this.#argumentName);
  }

  /** The arguments to call the function with. The caller's array and objects keep the caller's signal. */
  argsFor({ args, callerSignal, signal: guardSignal }: Call): unknown[] {
    const { suppliesAt } = this;
    if (!(guardSignal instanceof CancelSource) || (!callerSignal && suppliesAt === undefined)) return args;
    const signal = guardSignal.abortSignal;
    if (this.#isReplacedFurtherIn) betweenWrappers.add(signal);
    const copy = callerSignal ? this.#replaceSignal(args, callerSignal as AbortSignal, signal) : args.slice();
    // A second signal there is left alone. The guard does not follow it, so replacing it would cut it off.
    if (suppliesAt !== undefined && !signalInOptions(args[suppliesAt])) {
      copy[suppliesAt] = { ...args[suppliesAt] as object | undefined, signal };
    }
    return copy;
  }

  #replaceSignal(args: unknown[], callerSignal: AbortSignal, signal: AbortSignal): unknown[] {
    return args.map((arg, index) => {
      if (arg === callerSignal) return signal;
      const isAtSignalAt = index === this.#signalAt;
      if ((isAtSignalAt ? signalInOptions(arg) : signalIn(arg)) !== callerSignal) return arg;
      const isOptions = isAtSignalAt || index === args.length - 1;
      // Wrappers that are nested directly act as one.
      const isFromWrapper = betweenWrappers.has(callerSignal);
      if (isOptions || (isFromWrapper && !isView(arg))) return { ...arg as object, signal };
      // Any other argument may be a context that `fn` writes to, so it is never copied. But one caller's abort must not
      // stop work that others share.
      return this.#sharesWork || isFromWrapper ? viewWith(arg as object, signal) : arg;
    });
  }
}
