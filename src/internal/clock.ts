/** The longest delay that `setTimeout` takes. It runs a longer one at once. */
const MAX_DELAY = 2 ** 31 - 1;

// Fields of an object are updated in place, where a module variable would box each reading.
const clock = { last: 0, lost: 0 };

/** `Date.now()`, less every backward step seen so far. Only the difference of two readings has a meaning. */
export function now(): number {
  const time = Date.now();
  if (time < clock.last) clock.lost += clock.last - time;
  return (clock.last = time) + clock.lost;
}

/** Runs `callback` after `ms`, however long, or never for `Infinity`. Returns the function that cancels it. */
export function startTimer(callback: () => void, ms: number): () => void {
  let id: ReturnType<typeof setTimeout> | undefined;
  if (ms <= MAX_DELAY) id = setTimeout(callback, ms);
  else if (ms < Infinity) {
    let cancel = startTimer(() => cancel = startTimer(callback, ms - MAX_DELAY), MAX_DELAY);
    return () => cancel();
  }
  return () => clearTimeout(id);
}
