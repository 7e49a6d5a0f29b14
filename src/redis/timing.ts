import { checkNumber } from "../internal/check.ts";

/** The longest span that is shared: 317 years. Sums of a few stay exact in Lua, and within what Redis takes. */
const LONGEST_SPAN = 1e13;

/** The longest delay that `setTimeout` takes. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** Throws unless Redis can expire a key after `value` ms. */
export function checkSpan(value: unknown, name: string): void {
  checkNumber(value, name, "a number from 0 to 1e13 (every Redis key expires)", (n) => n >= 0 && n <= LONGEST_SPAN);
}

export function checkPositiveSpan(value: unknown, name: string): void {
  checkNumber(value, name, "a finite number above 0 and at most 1e13", (n) => n > 0 && n <= LONGEST_SPAN);
}

/** A span as Redis takes it: in whole ms. */
export function wholeMs(span: number): string {
  return String(Math.ceil(span));
}

/** How long to wait after `polls` fruitless polls in a row: 4 ms at first and 50 ms at most. */
export function pollDelay(polls: number): number {
  return Math.min(4 * 1.5 ** polls, 50);
}

/** Starts a timer for the renewal of a lease, which does not hold the process open. Returns what cancels it. */
export function startUpkeepTimer(callback: () => void, ms: number): () => void {
  const timer = setTimeout(callback, Math.min(ms, LONGEST_DELAY));
  (timer as { unref?(): void }).unref?.();
  return () => clearTimeout(timer);
}

/** Calls `renew` every `ms` until it gives 0, for a lease that is lost. Returns the function that stops it. */
export function keepRenewing(renew: () => Promise<unknown>, ms: number): () => void {
  const tick = () => {
    cancel = startUpkeepTimer(tick, ms);
    // The link reports a failure, and the next renewal may still be in time.
    renew().then((held) => Number(held) || cancel(), () => {});
  };
  let cancel = startUpkeepTimer(tick, ms);
  return () => cancel();
}
