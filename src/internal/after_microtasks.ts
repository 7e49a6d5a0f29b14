import { isFake } from "./fake_timers.ts";
import { isWorkerd } from "./host.ts";

interface Globals {
  process?: { versions?: { node?: string }; nextTick(callback: () => void): void };
}

/** Where the end of the microtask queue cannot be seen, this many turns of it stand for all. */
const MICROTASK_TURNS = 256;

/** Runs `callback` once the microtask queue has drained, by the quickest means that the runtime has. */
export function afterMicrotasks(callback: () => void): void {
  const { process } = globalThis as Globals;
  // In a Worker, ticks and messages are mere microtasks, and a timer would let other requests in.
  if (isWorkerd()) {
    manyMicrotasks().then(callback);
  } else if (process?.versions?.node) {
    // The version tells a real `process` from a bundler's stand-in.
    afterTick(process, callback);
  } else if (typeof MessageChannel === "function") {
    afterMessage(callback);
  } else if (isFake(setTimeout)) {
    manyMicrotasks().then(callback);
  } else {
    setTimeout(callback);
  }
}

function afterTick(process: NonNullable<Globals["process"]>, callback: () => void): void {
  // A tick that is requested from inside a microtask runs after all the other microtasks.
  Promise.resolve().then(() => isFake(process.nextTick) ? manyMicrotasks().then(callback) : process.nextTick(callback));
}

function afterMessage(callback: () => void): void {
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => {
    port1.close();
    port2.close();
    callback();
  };
  port2.postMessage(0);
}

/** Resolves after many turns of the microtask queue, and so before any timer or I/O. */
export async function manyMicrotasks(): Promise<void> {
  for (let turn = 0; turn < MICROTASK_TURNS; turn++) await undefined;
}
