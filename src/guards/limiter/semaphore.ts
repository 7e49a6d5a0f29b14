import type { Emit } from "../../core/events.ts";
import { createWaitQueue, type Start, type WaitQueue } from "../../core/wait_queue.ts";
import type { LimiterOptions } from "./limiter.ts";

/** The state of a limiter for one key. A freed slot goes straight to the first waiter, so no newcomer can take it. */
export interface Slots {
  running: number;
  readonly queue: WaitQueue;
  run: Start;
}

/** `onIdle` hears that nothing runs or waits any more. */
export function createSlots(options: LimiterOptions, emit: Emit, key: unknown, onIdle: () => void): Slots {
  const pass = (value: unknown) => {
    if (queue.first) queue.release(queue.first);
    else if (!--slots.running) onIdle();
    return value;
  };
  const fail = (error: unknown) => {
    throw pass(error);
  };
  const start: Start = (next, self, args, scope) => next(self, args, scope).then(pass, fail);
  const queue = createWaitQueue(options, emit, key, start);
  const slots: Slots = {
    running: 0,
    queue,
    run(next, self, args, scope, rank) {
      if (slots.running >= options.concurrency) return queue.wait(next, self, args, scope, rank);
      slots.running++;
      return start(next, self, args, scope, rank);
    },
  };
  return slots;
}
