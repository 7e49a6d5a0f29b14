import { type AnyFn, asMethod } from "../shared/adapt.ts";
import { timeLimit } from "../shared/time_limit.ts";
import { Code } from "./code.ts";
import { result } from "./result.ts";
import { printedAs } from "./source.ts";
import type { ResultFail } from "./types.ts";

/** Tells the time limit from whatever `fn` may reject with. */
const LATE = {};

function lateAsFailure(reason: unknown): ResultFail {
  if (reason !== LATE) throw reason;
  return result.fail({ code: Code.Timeout });
}

/**
 * Resolves a call that takes too long to a failure with the code `Timeout`. The work goes on. It forwards `this`.
 *
 * @example
 * ```ts
 * import { Code, withTimeout } from "@aid/async/compat/kintsugi";
 * import { assertEquals } from "@std/assert";
 *
 * const hang = withTimeout(() => new Promise<never>(() => {}), { maxTimeMs: 1 });
 * assertEquals((await hang()).error, { code: Code.Timeout });
 * ```
 */
export function withTimeout<F extends AnyFn>(fn: F, options: {
  /** The time limit, in ms. Default, and for 0: 600. */
  maxTimeMs?: number | undefined;
} = {}): (
  this: ThisParameterType<F>,
  ...args: Parameters<F>
) => Promise<Awaited<ReturnType<F>> | ResultFail<{ code: Code }>> {
  const run = timeLimit(fn, options.maxTimeMs || 600, () => LATE);
  const wrapper = asMethod((call) => run(call).catch(lateAsFailure));
  return printedAs("withTimeout", fn, wrapper) as never;
}
