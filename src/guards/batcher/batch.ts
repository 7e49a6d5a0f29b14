import { invalid } from "../../internal/check.ts";
import type { Run } from "../../core/layer.ts";
import { rejection } from "../../internal/rejection.ts";
import { onAbort, type Scope } from "../../core/cancel_signal.ts";

/**
 * The calls that one `loadMany` will answer. A caller is one place in each list, which is far cheaper than an object.
 * One who leaves, and whom the wrapper has answered already, is a hole among the items.
 */
export interface Batch {
  items: unknown[];
  readonly answers: ((value: unknown) => void)[];
  /** How many callers are still there. */
  size: number;
  readonly controller: AbortController;
  /** Stops it taking calls, and has it sent. It may be called again. */
  readonly close: () => void;
}

function watchOver(batch: Batch, index: number, scope: Scope): () => void {
  return onAbort(scope, () => {
    delete batch.items[index];
    if (--batch.size) return;
    batch.close();
    batch.controller.abort(scope.reason);
  });
}

export function joinBatch(batch: Batch, item: unknown, scope: Scope | undefined): Promise<unknown> {
  const index = batch.items.push(item) - 1;
  const outcome = new Promise((answer) => batch.answers.push(answer));
  batch.size++;
  return scope ? outcome.finally(watchOver(batch, index, scope)) : outcome;
}

/** Sends the items of the callers who are still there, and answers them. */
export async function sendBatch(batch: Batch, loadMany: Run, self: unknown): Promise<void> {
  let { items, answers, size } = batch;
  // A caller who leaves from now on keeps its place: its result may be a promise, which somebody must handle.
  batch.items = [];
  if (size < items.length) {
    answers = answers.filter((_, at) => at in items);
    items = items.filter((_, at) => at in items);
  }
  try {
    const results = await loadMany(self, [items.slice(), { signal: batch.controller.signal }], undefined);
    const values = results instanceof Map ? items.map((item) => results.get(item)) : results;
    if (!Array.isArray(values)) invalid(values, "The result of a batch", "an array or a Map");
    if (values.length !== size) invalid(values.length, "The length of a batch's result", `${size}, one per item`);
    for (let at = 0; at < size; at++) answers[at]!(values[at] instanceof Error ? rejection(values[at]) : values[at]);
  } catch (error) {
    answers.forEach((answer) => answer(rejection(error)));
  }
}
