import { nameAfter } from "../../internal/objects.ts";
import { type AnyFn, asFunction, type Async } from "../shared/adapt.ts";
import { namedError } from "../shared/named_error.ts";
import { timeLimit } from "../shared/time_limit.ts";

/**
 * Rejects a call that takes more than `timeout` ms, with an `Error` named `ExecutionTimeoutError`. The work goes on.
 *
 * @example
 * ```ts
 * import { withTimeout } from "@aid/async/compat/promise-tools";
 * import { assertRejects } from "@std/assert";
 *
 * await assertRejects(withTimeout(() => new Promise(() => {}), 1), Error, "execution timeout");
 * ```
 */
export function withTimeout<F extends AnyFn>(fn: F, timeout: number): Async<F> {
  return nameAfter(
    fn,
    asFunction(timeLimit(fn, timeout, () => namedError("ExecutionTimeoutError", "execution timeout"))),
  ) as never;
}
