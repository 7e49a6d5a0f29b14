import { checkKeyLength } from "../internal/key_size.ts";
import { isDenseArray, isObject, isPlainObject, kindOf } from "../internal/objects.ts";
import { signalIn } from "./signal_lookup.ts";

/**
 * A ready `keyFn`. Arguments that are equal by value give the same string, in any process, and different ones give
 * different strings. The caller's signal is left out, so `f(1)` and `f(1, { signal })` agree.
 *
 * It covers primitives (of symbols, the registered ones), arrays, plain objects, `Date`, `RegExp`, `URL`,
 * `URLSearchParams`, `Map`, `Set` and typed arrays. The order of properties, and of the members of a `Map` or `Set`,
 * does not count.
 *
 * @throws {TypeError} For any other value, a cycle, or nesting past 100 levels, and the message names the place. Also
 * if the key would be longer than 50 million characters.
 *
 * @example
 * ```ts
 * import { byArgs } from "@aid/async";
 * import { assertEquals, assertNotEquals } from "@std/assert";
 *
 * assertEquals(byArgs({ page: 1, sort: "name" }), byArgs({ sort: "name", page: 1 }));
 * assertNotEquals(byArgs(1), byArgs("1"));
 * ```
 */
export function byArgs(...args: unknown[]): string {
  const encoder = new Encoder();
  return withoutSignals(args).map((arg, index) => encoder.encode(arg, `args[${index}]`, [])).join(",");
}

const MAX_DEPTH = 100;

/** Drops the signal of each options object. A last argument that is or holds nothing but a signal is dropped whole. */
function withoutSignals(args: unknown[]): unknown[] {
  return args.flatMap((arg, index) => {
    const signal = signalIn(arg);
    const isLast = index === args.length - 1;
    if (!signal) return [arg];
    if (arg === signal) return isLast ? [] : [undefined];
    const { signal: _, ...options } = arg as Record<string, unknown>;
    return isLast && Reflect.ownKeys(options).length === 0 ? [] : [options];
  });
}

function fail(place: string, problem: string): never {
  throw new TypeError(`byArgs: ${place} is ${problem}, so it cannot be a key`);
}

// Keys that are stored in Redis depend on the text that is written below, so it must never change. Strings are quoted
// and containers are bracketed, which keeps one value from running into the next.

function encodePrimitive(value: unknown, place: string): string {
  switch (typeof value) {
    case "string":
      return JSON.stringify(value);
    case "bigint":
      return `${value}n`;
    case "symbol":
      return "@" + JSON.stringify(Symbol.keyFor(value) ?? fail(place, "an unregistered symbol"));
    default:
      return Object.is(value, -0) ? "-0" : String(value);
  }
}

/** Writes the values of one key. In its methods, `place` names the value in errors, and `parents` contain it. */
class Encoder {
  /** How many characters it has written. */
  #length = 0;
  /** The objects that it has written, so that a key which repeats them reaches its limit in a few steps. */
  readonly #written = new Map<object, { text: string; depth: number }>();

  encode(value: unknown, place: string, parents: object[]): string {
    const lengthBefore = this.#length;
    const text = isObject(value) ? this.#encodeOnce(value, place, parents) : encodePrimitive(value, place);
    this.#length = lengthBefore + text.length;
    checkKeyLength(this.#length, "byArgs");
    return text;
  }

  #encodeOnce(value: object, place: string, parents: object[]): string {
    const depth = parents.length;
    const written = this.#written.get(value);
    // Further down than before, it may be nested too deep.
    if (written && depth <= written.depth) return written.text;
    if (parents.includes(value)) fail(place, "a cycle");
    if (depth >= MAX_DEPTH) fail(place, `nested more than ${MAX_DEPTH} deep`);
    const text = this.#encodeObject(value, place, [...parents, value]);
    this.#written.set(value, { text, depth });
    return text;
  }

  #encodeObject(value: object, place: string, parents: object[]): string {
    const members = () =>
      Array.from(value as unknown[], (item, index) => this.encode(item, `${place}[${index}]`, parents));
    if (isPlainObject(value)) return this.#encodeProperties(value, place, parents);
    const kind = kindOf(value);
    if (ArrayBuffer.isView(value) && kind !== "DataView") {
      // Each item takes a digit and a comma at least.
      checkKeyLength(2 * (value as Uint8Array).length, "byArgs");
      return `${kind}[${members().join(",")}]`;
    }
    const className = value.constructor?.name;
    // A subclass has another name, and may hold state that its base does not show.
    if (className === kind) {
      if (isDenseArray(value)) return `[${members().join(",")}]`;
      if (Array.isArray(value)) return kind + value.length + this.#encodeProperties(value, place, parents);
      if (kind === "Map" || kind === "Set") return `${kind}[${members().sort().join(",")}]`;
      if (kind === "Date") return `${kind}(${Number(value)})`;
      if (kind === "RegExp" || kind === "URL" || kind === "URLSearchParams") {
        return kind + JSON.stringify(String(value));
      }
    }
    return fail(place, `of type ${className || kind}`);
  }

  #encodeProperties(value: object, place: string, parents: object[]): string {
    const enumerable: Record<PropertyKey, unknown> = { ...value };
    const pairs = Reflect.ownKeys(enumerable).map((key) => {
      const innerPlace = `${place}.${String(key)}`;
      return `${this.encode(key, innerPlace, parents)}:${this.encode(enumerable[key], innerPlace, parents)}`;
    });
    return `{${pairs.sort().join(",")}}`;
  }
}
