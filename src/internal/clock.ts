/** The longest delay that `setTimeout` takes. It runs a longer one at once. */
export const MAX_DELAY = 2 ** 31 - 1;

/** Cancels a timer or stops a listener. Calling it again does nothing. */
export type Cancel = () => void;

/** A source of time, and timers that follow it. */
export interface Clock {
  now(): number;
  startTimer(callback: () => void, ms: number): Cancel;
}

// V8 updates a number in an object in place, but allocates for each write to a module variable. The benchmark's cache
// hit shows the difference.
const wallClock = { lastReading: 0, setBackBy: 0 };

/** `Date.now()`, corrected for every backward step seen so far. Only the difference of two readings has a meaning. */
export function now(): number {
  const time = Date.now();
  if (time < wallClock.lastReading) wallClock.setBackBy += wallClock.lastReading - time;
  wallClock.lastReading = time;
  return time + wallClock.setBackBy;
}

/** Runs `callback` after `ms`, however long that is, or never for `Infinity`. */
export function startTimer(callback: () => void, ms: number): Cancel {
  if (ms > MAX_DELAY) return startLongTimer(callback, ms);
  const id = setTimeout(callback, ms);
  return () => clearTimeout(id);
}

function startLongTimer(callback: () => void, ms: number): Cancel {
  if (ms === Infinity) return () => {};
  let cancel = startTimer(() => {
    cancel = startTimer(callback, ms - MAX_DELAY);
  }, MAX_DELAY);
  return () => cancel();
}

/** The clock of the runtime. */
export const SYSTEM_CLOCK: Clock = { now, startTimer };
