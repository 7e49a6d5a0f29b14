import { nameAfter } from "../../internal/objects.ts";
import { type AnyFn, asFunction, type Async } from "../shared/adapt.ts";
import { timeLimit } from "../shared/time_limit.ts";
import { DEFAULT_TASK } from "./text.ts";

/**
 * Rejects a call that takes too long, with the `Error` "`task` timed out". The work goes on.
 *
 * @example
 * ```ts
 * import { timed } from "@aid/async/compat/async-await-utils/hof";
 * import { assertRejects } from "@std/assert";
 *
 * await assertRejects(timed(() => new Promise(() => {}), { timeout: 1, task: "upload" }), Error, "upload timed out");
 * ```
 */
export function timed<F extends AnyFn>(fn: F, options?: {
  /** The time limit, in ms. Default: 1,000. */
  timeout?: number | undefined;
  /** What the error calls the work. Default: "promise resolution". */
  task?: string | undefined;
  /** The `this` of `fn`. Default: `null`. */
  context?: unknown;
}): OmitThisParameter<Async<F>> {
  const { timeout = 1_000, task = DEFAULT_TASK, context = null } = options ?? {};
  return nameAfter(fn, asFunction(timeLimit(fn, timeout, () => new Error(`${task} timed out`)), context)) as never;
}
