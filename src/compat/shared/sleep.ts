import { wait } from "../../core/sleep.ts";
import { toDelay } from "./numbers.ts";

/**
 * Resolves to `undefined` after `ms` milliseconds.
 *
 * @example
 * ```ts
 * import { sleep } from "@aid/async/compat/promise-tools";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(await sleep(1), undefined);
 * ```
 */
export function sleep(ms?: number): Promise<void> {
  return wait(toDelay(ms));
}
