import type { Wrapper } from "../../core/wrapper.ts";
import { nameAfter } from "../../internal/objects.ts";

/**
 * Makes `wrapper` print as `name(source of fn)`. `withCache` hashes that text into its keys, and the real source of our
 * wrappers is the same whatever they wrap, and changes from one build to the next.
 */
export function printedAs(name: string, fn: unknown, wrapper: Wrapper): Wrapper {
  const value = () => `${name}(${fn})`;
  return Object.defineProperty(nameAfter(fn, wrapper), "toString", { value, writable: true, configurable: true });
}
