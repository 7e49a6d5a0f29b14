import { invalid } from "../../internal/check.ts";
import { checkKeyLength } from "../../internal/key_size.ts";
import { isObject } from "../../internal/objects.ts";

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

/** What an object counts for in a key's length. It is more than its text, so that a key which doubles fails quickly. */
const OBJECT_WEIGHT = 50;

/** The least that an item of a large typed array takes, as in `"100000":0,`. */
const ITEM_WEIGHT = 10;

/** `JSON.stringify`, which gives up once the text is too long for a key. */
function toJson(root: unknown): string {
  let length = 0;
  return JSON.stringify(root, function (name, value) {
    if (!Array.isArray(this)) length += `"${name}":`.length;
    length += isObject(value) ? OBJECT_WEIGHT : `${String(value)},`.length;
    // Its names are all listed before the first comes here.
    const ahead = ArrayBuffer.isView(value) ? ITEM_WEIGHT * (value as Uint8Array).length : 0;
    checkKeyLength(length + ahead, "stringifyArgs");
    return value;
  });
}

/**
 * The part of a cache key that stands for the arguments. A lone number, boolean, `null` or `undefined` is returned as
 * it is, another lone argument gives its JSON, and any other number of arguments gives the JSON of the array.
 *
 * @throws {TypeError} If that would take over about 50 million characters, or a million objects.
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
  if (args.length !== 1) return toJson(args);
  const [arg] = args;
  return arg === null || typeof arg === "number" || typeof arg === "boolean" ? arg : toJson(arg);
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
