/** The runtime reports a failure that nobody awaits only if the library has put no handler on the caller's promise. */

import { assertFalse } from "@std/assert";
import { createDeduper, createLimiter } from "@aid/async";
import { fakeTime, flush } from "../support/time.ts";
import { manual, outcome, replace } from "../support/calls.ts";

/** Notes each promise that is given a handler with `then` or `catch`, until disposed of. */
function watchHandlers() {
  const handled = new Set();
  const { then } = Promise.prototype;
  const replaced = replace(Promise.prototype, "then", function (...handlers) {
    handled.add(this);
    return then.apply(this, handlers);
  });
  return { ...replaced, has: (promise) => handled.has(promise) };
}

const CALLS = {
  "a deduper's call": (fn) => createDeduper(fn)(),
  "a limiter's call that has a signal": (fn) => createLimiter(fn, { concurrency: 1 })(new AbortController().signal),
};

for (const [name, call] of Object.entries(CALLS)) {
  Deno.test(`the failure of ${name} is left for its caller to handle`, async () => {
    using time = fakeTime();
    using handlers = watchHandlers();
    const fn = manual();
    const result = call(fn);
    // `await` does not go through `then`, so this handler is not counted.
    const awaited = outcome((async () => await result)());
    await flush(time);
    fn.runs[0].reject("down");
    await awaited;
    assertFalse(handlers.has(result));
  });
}
