import { nameAfter } from "../../internal/objects.ts";
import type { AnyFn, Async } from "../shared/adapt.ts";
import { resilientError } from "./resilient_error.ts";
import { DEFAULT_TASK } from "./text.ts";
import { timed } from "./timed.ts";

/**
 * Retries a failed call at once. When every attempt has failed it rejects with an `Error` named
 * `ResilientPromiseFailed`, whose `cause().errors()` lists the failures.
 *
 * @example
 * ```ts
 * import { resilient } from "@aid/async/compat/async-await-utils/hof";
 * import { assertRejects } from "@std/assert";
 *
 * const upload = resilient(() => Promise.reject(new Error("down")), { attempts: 1, task: "upload" });
 * await assertRejects(upload, Error, "Resilient upload failed after 1: first of 2 errors: down");
 * ```
 */
export function resilient<F extends AnyFn>(fn: F, options?: {
  /** The most attempts after the first. Default: 3. */
  attempts?: number | undefined;
  /** What the error calls the work. Default: "promise resolution". */
  task?: string | undefined;
  /** The `this` of `fn`. Default: `null`. */
  context?: unknown;
}): OmitThisParameter<Async<F>> {
  const { attempts = 3, task = DEFAULT_TASK, context = null } = options ?? {};
  // Not built on `retrying`, which waits for a timer before each retry: that would stall under a test's fake clock.
  return nameAfter(fn, async (...args: unknown[]) => {
    const failures: unknown[] = [];
    do {
      try {
        return await fn.apply(context, args);
      } catch (error) {
        failures.push(error);
      }
    } while (failures.length - 1 < attempts);
    throw resilientError(task, attempts, failures);
  }) as never;
}

/**
 * {@linkcode resilient} around {@linkcode timed}, with the options of both. The time limit is for each attempt.
 *
 * @example
 * ```ts
 * import { resilientTimed } from "@aid/async/compat/async-await-utils/hof";
 * import { assertEquals } from "@std/assert";
 *
 * let attempts = 0;
 * const read = resilientTimed(() => ++attempts < 2 ? new Promise(() => {}) : Promise.resolve("read"), { timeout: 1 });
 * assertEquals(await read(), "read");
 * ```
 */
export function resilientTimed<F extends AnyFn>(
  fn: F,
  options?: Parameters<typeof resilient>[1] & Parameters<typeof timed>[1],
): OmitThisParameter<Async<F>> {
  return resilient(timed(fn as AnyFn, options), options) as never;
}
