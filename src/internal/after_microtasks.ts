interface NodeLike {
  process?: { versions?: { node?: string }; nextTick(callback: () => void): void };
}

/** Runs `callback` once the microtask queue has drained, by the quickest means that the runtime has. */
export function afterMicrotasks(callback: () => void): void {
  const { process } = globalThis as NodeLike;
  // A tick that is asked for from inside a microtask waits for all the others. A bundler's `process` has no version.
  if (process?.versions?.node) Promise.resolve().then(() => process.nextTick(callback));
  else if (typeof MessageChannel === "function") {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      port2.close();
      callback();
    };
    port2.postMessage(0);
  } else setTimeout(callback);
}
