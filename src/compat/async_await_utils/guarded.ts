import { Call } from "../../core/call.ts";
import { invoke } from "../../core/wrapper.ts";
import { isObject, nameAfter } from "../../internal/objects.ts";
import type { AnyFn, Async } from "../shared/adapt.ts";
import { textOf } from "./text.ts";

function report(reason: unknown, log: (line: unknown) => unknown): void {
  log((reason as Error | undefined)?.stack || reason);
  if (!isObject(reason)) return;
  for (const [key, value] of Object.entries(reason)) {
    if (key !== "stack") log(`${key} = ${textOf(value)}`);
  }
}

/**
 * Logs each failure and passes it on: first its stack, or the reason itself, then a line for each of its properties.
 *
 * @example
 * ```ts
 * import { guarded } from "@aid/async/compat/async-await-utils/hof";
 * import { assertEquals, assertRejects } from "@std/assert";
 *
 * const lines: unknown[] = [];
 * const failure = Object.assign(new Error("down"), { status: 503 });
 * await assertRejects(guarded(() => Promise.reject(failure), { log: (line) => lines.push(line) }));
 * assertEquals(lines, [failure.stack, "status = 503"]);
 * ```
 */
export function guarded<F extends AnyFn>(fn: F, options?: {
  /** The `this` of `fn`. Default: `null`. */
  context?: unknown;
  /** Gets each line. Default: `console.error`. */
  log?(line: unknown): unknown;
}): OmitThisParameter<Async<F>> {
  const { context = null, log } = options ?? {};
  const run = invoke(fn);
  return nameAfter(fn, (...args: unknown[]) =>
    run(new Call(context, args)).catch((reason) => {
      try {
        report(reason, log ?? ((line) => console.error(line)));
      } catch {
        // The caller needs the failure itself, not the logger's.
      }
      throw reason;
    })) as never;
}

/**
 * Calls `fn` at once with `args`, and logs a failure as `guarded` does.
 *
 * @example
 * ```ts
 * import { execute } from "@aid/async/compat/async-await-utils/simple";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(await execute((a: number, b: number) => a + b, 1, 2), 3);
 * ```
 */
export function execute<Args extends unknown[], Result>(
  fn: (...args: Args) => Result,
  ...args: Args
): Promise<Awaited<Result>> {
  return guarded(fn as AnyFn)(...args) as never;
}
