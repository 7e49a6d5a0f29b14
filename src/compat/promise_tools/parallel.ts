import { Call } from "../../core/call.ts";
import { invoke } from "../../core/wrapper.ts";
import { FixedLimiter } from "../../guards/limiter/fixed_limiter.ts";
import { asFunction } from "../shared/adapt.ts";
import { positiveOr } from "../shared/numbers.ts";

/**
 * Runs `tasks`, a limited number at a time, and counts those that fulfilled and those that failed. It resolves when
 * every task and hook has ended. A hook holds its task's slot, and what it throws is ignored.
 *
 * @example
 * ```ts
 * import { parallel } from "@aid/async/compat/promise-tools";
 * import { assertEquals } from "@std/assert";
 *
 * const tasks = [() => Promise.resolve(1), () => Promise.reject(new Error("down")), () => Promise.resolve(3)];
 * assertEquals(await parallel(tasks, { concurrency: 2 }), { finished: 2, failed: 1 });
 * ```
 */
export async function parallel<Task extends () => unknown>(tasks: readonly Task[], options?: {
  /** The most tasks that run at once. Default, and for 0: 10. */
  concurrency?: number | undefined;
  /** Gets the value of each task that fulfils. */
  onSuccess?: ((value: Awaited<ReturnType<Task>>) => unknown) | undefined;
  /** Gets the reason of each task that fails. */
  // deno-lint-ignore no-explicit-any
  onError?: ((reason: any) => unknown) | undefined;
}): Promise<{ finished: number; failed: number }> {
  const { concurrency, onSuccess, onError } = options ?? {};
  const counts = { finished: 0, failed: 0 };
  const attempt = (task: Task) =>
    invoke(task)(new Call(undefined, [])).then((value) => {
      counts.finished++;
      return onSuccess?.(value as never);
    }, (reason) => {
      counts.failed++;
      return onError?.(reason);
    });
  const run = asFunction(new FixedLimiter({ concurrency: positiveOr(concurrency, 10) }).wrap(invoke(attempt)));
  await Promise.allSettled(tasks.map((task) => run(task)));
  return counts;
}
