import { checkNumber } from "../internal/check.ts";
import { host } from "../internal/host.ts";
import { type Cancel, startUpkeepTimer } from "../internal/timers.ts";

/** The longest span that is shared: 317 years. Sums of a few stay exact in Lua, and within what Redis takes. */
const LONGEST_SPAN = 1e13;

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

/** The most ms between two polls for a lock or a slot. */
export const LONGEST_POLL_DELAY = 50;

/** How long to wait after `polls` fruitless polls in a row: 4 ms at first. */
export function pollDelay(polls: number): number {
  return Math.min(4 * 1.5 ** polls, LONGEST_POLL_DELAY);
}

/** Starts a timer for the renewal of a lease, which does not hold the process open. */
export function startRenewalTimer(callback: () => void, ms: number): Cancel {
  return host ? host.startSharedTimer(callback, ms) : startUpkeepTimer(callback, ms);
}

/** Calls `renew` every `ms` until it gives 0, for a lease that is lost. */
export function keepRenewing(renew: () => Promise<unknown>, ms: number): Cancel {
  const tick = () => {
    cancel = startRenewalTimer(tick, ms);
    renew().then((held) => {
      if (Number(held) === 0) cancel();
    }, () => {
      // The failure has been reported, and the next renewal may still be in time.
    });
  };
  let cancel = startRenewalTimer(tick, ms);
  return () => cancel();
}
