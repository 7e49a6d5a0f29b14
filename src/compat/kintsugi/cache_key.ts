import { invalid } from "../../internal/check.ts";
import { checkKeyLength } from "../../internal/key_size.ts";
import { roughJsonLength } from "./json_length.ts";

// Keys that these functions made are in users' stores, so their output never changes, collisions included.

/**
 * The 32-bit FNV-1a hash of a string's UTF-16 code units, or of the bytes of a `Buffer` or other `Uint8Array`.
 *
 * @throws {TypeError} For any other input.
 *
 * @example
 * ```ts
 * import { encToFNV1A } from "@aid/async/compat/kintsugi";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(encToFNV1A("foobar"), 3214735720);
 * ```
 */
export function encToFNV1A(input: string | Uint8Array): number {
  const isText = typeof input === "string";
  // The tag holds across realms, where `instanceof` does not.
  if (!isText && input?.[Symbol.toStringTag] !== "Uint8Array") {
    invalid(input, "encToFNV1A: input", "a string or a Buffer");
  }
  let hash = 0x811c9dc5;
  for (let index = 0; index < input.length; index++) {
    hash = Math.imul(hash ^ (isText ? input.charCodeAt(index) : input[index]!), 0x01000193);
  }
  return hash >>> 0;
}

/**
 * The part of a cache key that stands for the arguments. A lone number, boolean, `null` or `undefined` is returned as
 * it is, another lone argument gives its JSON, and any other number of arguments gives the JSON of the array.
 *
 * @throws {TypeError} If that would be longer than about 50 million characters.
 *
 * @example
 * ```ts
 * import { stringifyArgs } from "@aid/async/compat/kintsugi";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals([stringifyArgs([1]), stringifyArgs(["a"]), stringifyArgs([1, "a"])], [1, '"a"', '[1,"a"]']);
 * ```
 */
export function stringifyArgs(args: readonly unknown[]): string | number | boolean | null | undefined {
  checkKeyLength(roughJsonLength(args), "stringifyArgs");
  if (args.length !== 1) return JSON.stringify(args);
  const [arg] = args;
  return arg === null || typeof arg === "number" || typeof arg === "boolean" ? arg : JSON.stringify(arg);
}

/**
 * The default key of {@linkcode withCache} in a `cacheStore`.
 *
 * @example
 * ```ts
 * import { buildCacheKey } from "@aid/async/compat/kintsugi";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(buildCacheKey(1234, "v1", ["ada"]), '1234:v1:"ada"');
 * ```
 */
export function buildCacheKey(fnHash: number | string, version: string, args: readonly unknown[]): string {
  return `${fnHash}:${version}:${stringifyArgs(args)}`;
}
