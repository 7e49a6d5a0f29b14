import type { Code } from "./code.ts";
import type { Result, ResultFactory } from "./types.ts";

/**
 * Makes results.
 *
 * @example
 * ```ts
 * import { result } from "@aid/async/compat/kintsugi";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(result.ok(1), { isSuccess: true, isFailure: false, value: 1, error: null });
 * assertEquals(result.fail("down"), { isSuccess: false, isFailure: true, value: null, error: "down" });
 * ```
 */
export const result: ResultFactory = {
  ok: (value) => ({ isSuccess: true, isFailure: false, value: value!, error: null }),
  fail: (error) => ({ isSuccess: false, isFailure: true, value: null, error: error! }),
};

/** Whether `response` is a failure with `code`. A function may return no result, and a failure may have no error. */
export function failedWith(response: Result | undefined, code: Code): boolean {
  return Boolean(response?.isFailure) && response?.error?.code === code;
}
