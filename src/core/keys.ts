import { invalid } from "../internal/check.ts";
import { type Call, named } from "./call.ts";
import type { Run } from "./layer.ts";
import type { KeyOptions } from "./types.ts";

const warnedOf = /* @__PURE__ */ new WeakSet<object>();

/** An array that is no argument was most likely made for this call, and so equals no other key. */
function warnOfNewArray(keyFn: object, key: unknown[], { args, name }: Call): void {
  if (args.includes(key) || warnedOf.has(keyFn)) return;
  warnedOf.add(keyFn);
  const message = "keyFn returned an array. Keys are compared by identity, so a new array matches no earlier key. " +
    "To compare its items, return byArgs(...items) instead";
  console.warn(`@aid/async: ${named(name, message)}`);
}

/** The key of a call. It is `undefined` only when there is no `keyFn`, so no user's key can stand for "every key". */
export function keyOf(keyFn: KeyOptions["keyFn"], call: Call): unknown {
  if (!keyFn) return undefined;
  const { self, args, name } = call;
  // `call` is faster than `apply` for the usual single argument, which shows in the benchmark's cache hit.
  const key = args.length === 1 ? keyFn.call(self, args[0]) : keyFn.apply(self, args);
  if (Array.isArray(key)) warnOfNewArray(keyFn, key, call);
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
