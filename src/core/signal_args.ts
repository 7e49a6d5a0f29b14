import { checkObject } from "../internal/check.ts";
import { type Scope, signalOf } from "./cancel_signal.ts";
import { Token } from "./cancel_source.ts";

/** How a stack that stops or shares work finds the caller's signal in the arguments, and puts its own there. */
export interface HandOff {
  find(args: unknown[]): AbortSignal | undefined;
  /** The arguments for the work. The caller's array and objects are never changed. */
  give(args: unknown[], scope: Scope): unknown[];
}

function signalIn(options: unknown): AbortSignal | undefined {
  const signal = (options as { signal?: unknown } | undefined)?.signal;
  if (signal instanceof AbortSignal) return signal;
}

/** Makes the hand-off for a function whose options parameter, if it is known, is number `signalAt`. */
export function handOff(signalAt?: number): HandOff {
  const name = `Argument ${signalAt} (signalAt)`;
  return {
    find(args) {
      if (signalAt === undefined) return signalOf(args);
      const options = args[signalAt] ?? {};
      checkObject(options, name);
      return signalOf(args) ?? signalIn(options);
    },
    give(args, scope) {
      const given = signalOf(args);
      if (!(scope instanceof Token && (given || signalAt !== undefined))) return args;
      const { signal } = scope;
      const copy = args.slice();
      const put = (at: number) =>
        copy[at] = given && args[at] === given ? signal : { ...args[at] as object | undefined, signal };
      if (given) put(args.length - 1);
      // A second signal, which the guard does not follow, is left in place: replacing it would cut it off.
      if (signalAt !== undefined && (!given || (signalIn(args[signalAt]) ?? given) === given)) put(signalAt);
      return copy;
    },
  };
}
