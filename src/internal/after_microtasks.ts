interface NodeLike {
  process?: { versions?: { node?: string }; nextTick(callback: () => void): void };
}

/** Runs `callback` once the microtask queue has drained, by the quickest means that the runtime has. */
export function afterMicrotasks(callback: () => void): void {
  const { process } = globalThis as NodeLike;
  // The version tells a real `process` from a bundler's stand-in.
  if (process?.versions?.node) {
    // A tick that is requested from inside a microtask runs after all the other microtasks.
    Promise.resolve().then(() => process.nextTick(callback));
  } else if (typeof MessageChannel === "function") {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      port2.close();
      callback();
    };
    port2.postMessage(0);
  } else {
    setTimeout(callback);
  }
}
