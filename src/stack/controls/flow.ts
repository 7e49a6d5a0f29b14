// The controls that stop, restart and drain the flow of calls.

import type { Activity } from "../../core/activity.ts";
import type { Gate } from "../../core/queue/gate.ts";
import { guardsOf } from "../../core/registry.ts";
import type { AsyncFn } from "../../core/types.ts";
import { afterMicrotasks } from "../../internal/after_microtasks.ts";
import { keptAlive } from "../../internal/host.ts";
import type { Policy } from "../policy.ts";
import { GATES, targetsOf } from "./targets.ts";

function setPaused(control: string, wrapper: unknown, isPaused: boolean): void {
  const gates = targetsOf<Gate>(control, wrapper, { ...GATES, method: "setPaused" });
  for (const gate of gates) gate.setPaused(isPaused);
}

/**
 * Makes calls queue, and lets none start until {@linkcode resume}. Those that are running finish.
 *
 * @throws {TypeError} If `wrapper` has no guard in which calls can queue.
 *
 * @example
 * ```ts
 * import { createLimiter, inspect, pause, resume } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const send = createLimiter(() => Promise.resolve("sent"), { concurrency: 4 });
 * pause(send);
 * const receipt = send();
 * assertEquals(inspect(send), [{ guard: "limiter", running: 0, queued: 1 }]);
 * resume(send);
 * assertEquals(await receipt, "sent");
 * ```
 */
export function pause(wrapper: AsyncFn | Policy): void {
  setPaused("pause", wrapper, true);
}

/**
 * Ends a {@linkcode pause}, however often that was called.
 *
 * @throws {TypeError} If `wrapper` has no guard in which calls can queue.
 *
 * @example
 * ```ts
 * import { createPolicy, pause, resume } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * const backend = createPolicy({ limit: { concurrency: 4 } });
 * pause(backend);
 * const receipt = backend(() => Promise.resolve("sent"))();
 * resume(backend);
 * assertEquals(await receipt, "sent");
 * ```
 */
export function resume(wrapper: AsyncFn | Policy): void {
  setPaused("resume", wrapper, false);
}

async function untilAllIdle(activities: readonly Activity[]): Promise<void> {
  while (true) {
    // A call that passes from one guard to the next, as a failed attempt does to its retry, is in neither for a moment.
    await new Promise<void>(afterMicrotasks);
    const busy = activities.find(({ isBusy }) => isBusy);
    if (!busy) return;
    await busy.whenIdle();
  }
}

/**
 * Resolves when no call runs, is queued or waits for a retry. It does not keep new calls from coming.
 *
 * @throws {TypeError} If `wrapper` has no limiter, which is what counts the running calls.
 *
 * @example
 * ```ts
 * import { createLimiter, sleep, whenIdle } from "@aid/async";
 * import { assertEquals } from "@std/assert";
 *
 * let saved = 0;
 * const save = createLimiter(() => sleep(1).then(() => saved++), { concurrency: 2 });
 * for (let index = 0; index < 5; index++) save();
 * await whenIdle(save);
 * assertEquals(saved, 5);
 * ```
 */
export function whenIdle(wrapper: AsyncFn | Policy): Promise<void> {
  targetsOf("whenIdle", wrapper, { kinds: ["limiter"], method: "activity", needs: "a limiter" });
  return keptAlive(untilAllIdle(guardsOf(wrapper).flatMap(({ activity }) => activity ?? [])));
}
