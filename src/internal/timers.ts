/** The longest delay that `setTimeout` takes. It runs a longer one at once. */
const MAX_DELAY = 2 ** 31 - 1;

/** Cancels a timer or stops a listener. Calling it again does nothing. */
export type Cancel = () => void;

/** Runs `callback` after `ms`, however long that is. For `Infinity` that is never, and below 0 as soon as possible. */
export function startTimer(callback: () => void, ms: number): Cancel {
  return ms > MAX_DELAY ? startLongTimer(callback, ms) : startShortTimer(callback, ms, true);
}

/** A timer for a recurring chore, which does not hold the process open. A very long one comes early. */
export function startUpkeepTimer(callback: () => void, ms: number): Cancel {
  return startShortTimer(callback, Math.min(ms, MAX_DELAY), false);
}

function startShortTimer(callback: () => void, ms: number, holdsProcess: boolean): Cancel {
  // A test may swap the globals meanwhile, and one clock's id means nothing to another.
  const clear = clearTimeout;
  // In a Worker, a timer that another request has cleared still fires.
  let isCancelled = false;
  const id = setTimeout(() => {
    if (!isCancelled) callback();
  }, Math.max(0, ms));
  if (!holdsProcess) (id as { unref?(): void }).unref?.();
  return () => {
    isCancelled = true;
    try {
      clear(id);
    } catch {
      // A fake clock may refuse once it is uninstalled, and its timers are gone anyway.
    }
  };
}

function startLongTimer(callback: () => void, ms: number): Cancel {
  if (ms === Infinity) return () => {};
  let cancel = startTimer(() => {
    cancel = startTimer(callback, ms - MAX_DELAY);
  }, MAX_DELAY);
  return () => cancel();
}
