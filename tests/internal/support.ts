import { replaceGlobal, spy } from "../support/calls.ts";

/**
 * Installs timers that only the test fires, until disposed of. Their `setTimeout` gets the properties of `marks`. Each
 * timer has its `ms`, `fire`, `isCleared` and a spy for `unref`.
 */
export function manualTimers(marks = {}) {
  const started = [];
  const setTimeout = Object.assign((fire, ms) => {
    started.push({ fire, ms, isCleared: false, unref: spy() });
    return started.at(-1);
  }, marks);
  const replaced = [
    replaceGlobal("setTimeout", setTimeout),
    replaceGlobal("clearTimeout", (timer) => timer.isCleared = true),
  ];
  return { started, setTimeout, [Symbol.dispose]: () => replaced.forEach((each) => each[Symbol.dispose]()) };
}
