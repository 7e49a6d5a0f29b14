// What the guards do about the fake timers of Jest, Vitest and Sinon.

import { type Cancel, startTimer } from "./timers.ts";

/** Whether `schedule` is a fake, or a spy that may hide one. What it is given may run only when the test says so. */
export function isFake(schedule: object): boolean {
  return "clock" in schedule || "mock" in schedule;
}

/** The pending timers on fake clocks: the function that restarts each, and its `setTimeout`. Empty outside tests. */
const restarts = /* @__PURE__ */ new Map<() => void, unknown>();

/** A timer that {@linkcode restartDroppedTimers} can rescue if it is on a fake clock. */
export function startRestartableTimer(callback: () => void, ms: number): Cancel {
  if (!isFake(setTimeout)) return startTimer(callback, ms);
  const cancels: Cancel[] = [];

  function start(): void {
    if (isFake(setTimeout)) restarts.set(start, setTimeout);
    else restarts.delete(start);
    cancels.push(startTimer(() => {
      cancelAll();
      callback();
    }, ms));
  }

  function cancelAll(): void {
    restarts.delete(start);
    for (const cancel of cancels) cancel();
  }

  start();
  return cancelAll;
}

/**
 * Starts again the timers of fake clocks that are gone, if `setTimeoutAtStart` belongs to such a clock. A call that
 * joins shared work needs this: the work may be stuck on one of those timers, in a guard that the call never reaches.
 */
export function restartDroppedTimers(setTimeoutAtStart: object): void {
  if (restarts.size === 0 || setTimeoutAtStart === setTimeout || !isFake(setTimeoutAtStart)) return;
  for (const [start, startedWith] of restarts) {
    if (startedWith !== setTimeout) start();
  }
}
