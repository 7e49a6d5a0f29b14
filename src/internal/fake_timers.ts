// What the guards do about the fake timers of Jest, Vitest and Sinon.

import { type Cancel, startTimer } from "./timers.ts";

/** Whether `schedule` is a fake, or a spy that may hide one. What it is given may run only when the test says so. */
export function isFake(schedule: object): boolean {
  return "clock" in schedule || "mock" in schedule;
}

/** What starts each pending timer once more, and the fake `setTimeout` that it is on. It is empty outside tests. */
const restarts = /* @__PURE__ */ new Map<() => void, unknown>();

/** A timer that {@linkcode restartTimersSince} can rescue if it is on a fake clock. */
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
 * For a call that joins work which began under `schedule`. If that is a fake `setTimeout` and has been replaced, the
 * work may be stuck on a dropped timer, in a guard that the call never reaches. So all such timers are started again.
 */
export function restartTimersSince(schedule: object): void {
  if (restarts.size === 0 || schedule === setTimeout || !isFake(schedule)) return;
  for (const [start, startedWith] of restarts) {
    if (startedWith !== setTimeout) start();
  }
}
