import { invalid } from "../internal/check.ts";
import { type Call, named } from "./call.ts";
import type { Run } from "./layer.ts";
import type { KeyOptions } from "./types.ts";

/** The key of a call. It is `undefined` only when there is no `keyFn`, so no user's key can stand for "every key". */
export function keyOf(keyFn: KeyOptions["keyFn"], { self, args, name }: Call): unknown {
  if (!keyFn) return undefined;
  // `call` is faster than `apply` for the usual single argument, which shows in the benchmark's cache hit.
  const key = args.length === 1 ? keyFn.call(self, args[0]) : keyFn.apply(self, args);
  return key ?? invalid(key, named(name, "The result of keyFn"), "neither null nor undefined");
}

/**
 * Makes a `Run` of a function that also takes the call's key. Whatever that function or `keyFn` throws rejects the
 * call, and is shown to `onError` first.
 */
export function keyed(
  keyFn: KeyOptions["keyFn"],
  run: (key: unknown, call: Call) => Promise<unknown>,
  onError?: (error: unknown, call: Call) => unknown,
): Run {
  return (call) => {
    try {
      const key = keyOf(keyFn, call);
      call.throwIfAborted();
      return run(key, call);
    } catch (error) {
      onError?.(error, call);
      return Promise.reject(error);
    }
  };
}
