// What the guards do about the fake timers of Jest, Vitest and Sinon.

import { type Cancel, startTimer } from "./timers.ts";

/** Whether `schedule` is a fake, or a spy that may hide one. What it is given may run only when the test says so. */
export function isFake(schedule: object): boolean {
  return "clock" in schedule || "mock" in schedule;
}

/** What starts each pending timer once more, and the fake `setTimeout` that it is on. It is empty outside tests. */
const restarts = /* @__PURE__ */ new Map<() => void, unknown>();

/** A timer that {@linkcode restartTimersOf} can rescue if it is on a fake clock. */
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
 * If `schedule` is a fake `setTimeout` that has been replaced, backs up each of its timers on the present clock. Work
 * that began under it may be stuck on one of them, in a guard that those who join the work never reach.
 */
export function restartTimersOf(schedule: unknown): void {
  if (restarts.size === 0 || schedule === setTimeout) return;
  for (const [start, startedWith] of restarts) {
    if (startedWith === schedule) start();
  }
}
