import { checkNonNegative, invalid } from "../internal/check.ts";
import { isSignal } from "../internal/objects.ts";
import { type CancelSignal, onTimeoutOrAbort, reasonOf } from "./cancel_signal.ts";

/** Resolves after `ms`, or rejects as soon as `signal` aborts. It is `sleep` for arguments that need no check. */
export function wait(ms: number, signal?: CancelSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    if (signal?.aborted) throw reasonOf(signal);
    onTimeoutOrAbort(ms, signal, (cause) => cause === "abort" ? reject(reasonOf(signal!)) : resolve());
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
  const signal = isSignal(options) ? options : options?.signal;
  checkNonNegative(ms, "sleep: ms");
  if (signal && !isSignal(signal)) invalid(signal, "sleep: signal", "an AbortSignal");
  await wait(ms, signal ?? undefined);
}
