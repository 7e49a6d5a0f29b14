import { checkNonNegative, invalid } from "../internal/check.ts";
import { startTimer } from "../internal/clock.ts";
import { onAbort, type Scope } from "./cancel_signal.ts";

/** Calls `end` once, after `ms` or when `scope` aborts. Returns the function that cancels both. */
export function watch(ms: number, scope: Scope | undefined, end: (aborted: boolean) => void): () => void {
  const cancel = startTimer(() => {
    unlisten?.();
    end(false);
  }, ms);
  const unlisten = scope && onAbort(scope, () => {
    cancel();
    end(true);
  });
  return () => {
    cancel();
    unlisten?.();
  };
}

/** Resolves after `ms`, or rejects as soon as `scope` aborts. */
export function pause(ms: number, scope: Scope | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    if (scope?.aborted) throw scope.reason;
    watch(ms, scope, (aborted) => aborted ? reject(scope!.reason) : resolve());
  });
}

/**
 * Resolves after `ms` milliseconds, or rejects with `signal.reason` as soon as `signal` aborts. A delay of 2^31 or more
 * is honoured, and `Infinity` is never.
 *
 * @example
 * ```ts
 * import { sleep } from "@aid/async";
 * import { assertRejects } from "@std/assert";
 *
 * const controller = new AbortController();
 * const nap = sleep(60_000, { signal: controller.signal });
 * controller.abort(new Error("wake up"));
 * await assertRejects(() => nap, Error, "wake up");
 * ```
 */
export async function sleep(
  ms: number,
  options?: AbortSignal | { signal?: AbortSignal | null | undefined },
): Promise<void> {
  const signal = options instanceof AbortSignal ? options : options?.signal;
  checkNonNegative(ms, "sleep: ms");
  if (signal && !(signal instanceof AbortSignal)) invalid(signal, "sleep: signal", "an AbortSignal");
  await pause(ms, signal as Scope | undefined);
}
