// How a breaker or an adaptive limiter learns that the backend only asked for a slower pace.

import type { Call } from "./call.ts";
import type { Guard, Run } from "./layer.ts";
import { onOutcome, type Outcome, resultOf, unwrap } from "./outcome.ts";

/** Tells the other guards of a stack that the attempt of `call` which ended with `outcome` was throttled. */
export function markThrottled(call: Call, outcome: Outcome): void {
  call.throttled = { result: resultOf(outcome) };
}

export function wasThrottled({ throttled }: Call, outcome: Outcome): boolean {
  return throttled !== undefined && Object.is(throttled.result, resultOf(outcome));
}

/** `next`, which also marks the attempts that a pacer in a wrapper further in has found throttled. */
export function heedingPacers(next: Run, inner: readonly Guard[] = []): Run {
  const pacers = inner.filter((guard) => guard.hasThrottled);
  if (pacers.length === 0) return next;
  return (call) =>
    onOutcome(next(call), (outcome) => {
      if (pacers.some((pacer) => pacer.hasThrottled!(resultOf(outcome)))) markThrottled(call, outcome);
      return unwrap(outcome);
    });
}
