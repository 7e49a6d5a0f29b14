import { invalid } from "../internal/check.ts";
import type { Run } from "./layer.ts";
import type { Scope } from "./cancel_signal.ts";
import type { KeyOptions } from "./types.ts";

/** The key of a call. It is `undefined` only when there is no `keyFn`, so no user's key can stand for "every key". */
export function keyOf(keyFn: KeyOptions["keyFn"], self: unknown, args: unknown[]): unknown {
  if (!keyFn) return;
  const key = args.length === 1 ? keyFn.call(self, args[0]) : keyFn.apply(self, args);
  return key ?? invalid(key, "The result of keyFn", "neither null nor undefined");
}

/** Makes a `Run` of one that takes the call's key first. Whatever is thrown on the way goes to `fail`. */
export function keyed(
  keyFn: KeyOptions["keyFn"],
  run: (key: unknown, self: unknown, args: unknown[], scope: Scope | undefined) => Promise<unknown>,
  fail: (error: unknown) => Promise<never> = (error) => Promise.reject(error),
): Run {
  return (self, args, scope) => {
    try {
      const key = keyOf(keyFn, self, args);
      if (scope?.aborted) throw scope.reason;
      return run(key, self, args, scope);
    } catch (error) {
      return fail(error);
    }
  };
}

/** Removes one key, or every key for `undefined`. Returns whether there was any. */
export function forget(map: Map<unknown, unknown>, key: unknown): boolean {
  const { size } = map;
  if (key === undefined) map.clear();
  else map.delete(key);
  return map.size < size;
}

/** Adds up one figure of every key's state. */
export function sumOver<State>(all: ReadonlyMap<unknown, State>, figure: (state: State) => number): number {
  let sum = 0;
  for (const state of all.values()) sum += figure(state);
  return sum;
}
