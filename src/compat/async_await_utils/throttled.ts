import type { AnyFn, Async } from "../shared/adapt.ts";
import { positiveOr } from "../shared/numbers.ts";
import { sleep } from "../shared/sleep.ts";

/** Calls that may run together. */
interface Batch {
  /** Fulfils when they may start. It never rejects, so no failure reaches a later batch. */
  readonly start: Promise<void>;
  size: number;
  unsettled: number;
  onSettled?: () => void;
}

/**
 * Runs calls in batches, counted from the first call ever made. A batch starts `delay` ms after the whole previous one
 * has settled. The first waits for `delay` too, and no call starts synchronously.
 *
 * @example
 * ```ts
 * import { throttled } from "@aid/async/compat/async-await-utils/hof";
 * import { assertEquals } from "@std/assert";
 *
 * const lines: string[] = [];
 * const send = throttled((n: number) => Promise.resolve(n), { batchSize: 2, log: (line) => lines.push(line) });
 * await Promise.all([send(1), send(2), send(3)]);
 * assertEquals(lines, ["Completed 0", "Completed 2"]);
 * ```
 */
export function throttled<F extends AnyFn>(fn: F, options?: {
  /** The number of calls in a batch. Default, and for 0: 100. */
  batchSize?: number | undefined;
  /** The wait before each batch, in ms. Default: 0. */
  delay?: number | undefined;
  /** Hears "Completed `count`" before each batch. Default: nothing is logged. */
  log?: ((line: string) => unknown) | undefined;
}): Async<F> {
  const { batchSize, delay = 0, log } = options ?? {};
  const capacity = positiveOr(batchSize, 100);
  let calls = 0;
  let latest: Batch | undefined;

  async function startAfter(previous: Batch | undefined, completed: number): Promise<void> {
    // It yields even with nothing to wait for, so that no batch begins inside the call that made it.
    await new Promise<void>((resolve) => {
      if (previous && previous.unsettled > 0) previous.onSettled = resolve;
      else resolve();
    });
    try {
      log?.(`Completed ${completed}`);
    } catch {
      // A broken logger must not fail the batch.
    }
    if (delay > 0) await sleep(delay);
  }

  return (async (...args: unknown[]) => {
    if (!latest || latest.size >= capacity) latest = { start: startAfter(latest, calls), size: 0, unsettled: 0 };
    const batch = latest;
    calls++;
    batch.size++;
    batch.unsettled++;
    try {
      await batch.start;
      return await fn(...args);
    } finally {
      batch.unsettled--;
      if (batch.unsettled === 0) batch.onSettled?.();
    }
  }) as never;
}
