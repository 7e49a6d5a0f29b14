import { afterMicrotasks } from "../../internal/after_microtasks.ts";
import type { Call } from "../call.ts";
import { type CancelSignal, onAbort, originOf } from "../cancel_signal.ts";

/**
 * When a waiting call is to go on, given `turn`, which resolves as it leaves its queue.
 *
 * The room that a hedger's attempt gets may be that of the one which has just won, and the hedger hears of the win only
 * some microtasks later. So such an attempt lets them run first.
 *
 * If `holdsHedges` says so, no hedge starts while the call waits.
 */
export function turnOf<Value>({ signal }: Call, turn: Promise<Value>, holdsHedges: () => boolean): Promise<Value> {
  const origin = signal && originOf(signal);
  if (!origin?.hasRival) return turn;
  if (holdsHedges()) origin.holdHedges?.(turn);
  return turn.then((value) => origin.hasRival!() ? onceDrained(value, signal!) : value);
}

/** Resolves to `value` when the microtask queue has drained, or `signal` aborts. */
function onceDrained<Value>(value: Value, signal: CancelSignal): Promise<Value> {
  return new Promise((resolve) => {
    const stopListening = onAbort(signal, () => resolve(value));
    afterMicrotasks(() => {
      stopListening();
      resolve(value);
    });
  });
}
