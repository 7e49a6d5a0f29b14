import { onOutcome, type Outcome, rejected, unwrap } from "../../core/outcome.ts";
import { invoke } from "../../core/wrapper.ts";
import { follow } from "../../internal/host.ts";
import { nameAfter } from "../../internal/objects.ts";
import { SharedTimer } from "../../internal/shared_timer.ts";
import { type AnyFn, asFunction, type Async } from "../shared/adapt.ts";
import { positiveOr, toDelay } from "../shared/numbers.ts";

/** Calls that may run together. */
interface Batch {
  /** How many calls came before its first. */
  readonly callsBefore: number;
  size: number;
  unsettled: number;
  /** Each lets one call start. There is no list once they all may. */
  waiting: (() => void)[] | undefined;
  /** Runs during the delay before it. */
  timer?: SharedTimer;
  next?: Batch;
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
  const run = invoke(fn);
  let calls = 0;
  let latest: Batch | undefined;
  /** The batch that runs, or whose delay does. */
  let current: Batch | undefined;

  async function begin(batch: Batch): Promise<void> {
    current = batch;
    // No batch begins inside the call that made it.
    await undefined;
    try {
      log?.(`Completed ${batch.callsBefore}`);
    } catch {
      // A broken logger must not fail the batch.
    }
    if (delay > 0) batch.timer = new SharedTimer(() => letStart(batch), toDelay(delay));
    else letStart(batch);
  }

  function batchWithRoom(): Batch {
    if (latest && latest.size < capacity) return latest;
    const batch: Batch = { callsBefore: calls, size: 0, unsettled: 0, waiting: [] };
    if (latest && latest.unsettled > 0) latest.next = batch;
    else begin(batch);
    return latest = batch;
  }

  function leave(batch: Batch, outcome: Outcome): unknown {
    batch.unsettled--;
    if (batch.unsettled === 0 && batch.next) begin(batch.next);
    return unwrap(outcome);
  }

  const wrapper = asFunction((call) => {
    const batch = batchWithRoom();
    calls++;
    batch.size++;
    batch.unsettled++;
    current!.timer?.backUp();
    const turn = new Promise<void>((resolve) => batch.waiting ? batch.waiting.push(resolve) : resolve());
    return follow(
      turn,
      () => onOutcome(run(call), (outcome) => leave(batch, outcome)),
      (lost) => leave(batch, rejected(lost)),
    );
  });
  return nameAfter(fn, wrapper) as never;
}

function letStart(batch: Batch): void {
  for (const start of batch.waiting!) start();
  batch.waiting = undefined;
  delete batch.timer;
}
