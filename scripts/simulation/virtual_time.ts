/** Runs a simulation on a virtual clock, with seeded randomness, so that an hour takes a moment and can be replayed. */

import { setImmediate } from "node:timers";
import { FakeTime } from "@std/testing/time";

/** Gives numbers from 0 up to 1, as `Math.random` does. */
export type Random = () => number;

/** A generator that gives the same numbers for the same seed: a counter, put through MurmurHash3's finalizer. */
export function seededRandom(seed: number): Random {
  let counter = Math.imul(seed, 0x2c1b3c6d);
  return () => {
    counter = (counter + 0x9e3779b9) | 0;
    let bits = Math.imul(counter ^ (counter >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
}

/** Resolves after `ms` of virtual time. The clock counts whole milliseconds. */
export function elapse(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, Math.round(ms)));
}

/** Lets every promise settle. `FakeTime` leaves `setImmediate` alone, and it is far faster than a real timer. */
function drain(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/**
 * Runs `play` to its end on a clock that starts at 0. `Math.random`, which the guards use, is seeded too. It throws if
 * `play` comes to wait for something that no timer will bring.
 */
export async function simulate<Result>(seed: number, play: (random: Random) => Promise<Result>): Promise<Result> {
  using time = new FakeTime(0);
  const realRandom = Math.random;
  Math.random = seededRandom(-seed - 1);
  try {
    let isOver = false;
    const result = play(seededRandom(seed));
    result.then(() => isOver = true, () => isOver = true);
    await drain();
    while (!isOver) {
      if (!time.next()) throw new Error(`The simulation hangs at ${time.now} ms, with seed ${seed}`);
      await drain();
    }
    return await result;
  } finally {
    Math.random = realRandom;
  }
}
