import { afterMicrotasks } from "../../internal/after_microtasks.ts";
import type { Call } from "../call.ts";
import { type CancelSignal, onAbort, originOf } from "../cancel_signal.ts";

/**
 * When a waiting call is to go on, given `turn`, which resolves as it leaves its queue.
 *
 * The room that a hedger's attempt gets may be that of the one which has just won, and the hedger hears of the win only
 * some microtasks later. So such an attempt lets them run first.
 */
export function turnOf<Value>({ signal }: Call, turn: Promise<Value>): Promise<Value> {
  const hasRival = signal && originOf(signal)?.hasRival;
  return hasRival ? turn.then((value) => hasRival() ? onceDrained(value, signal) : value) : turn;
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
