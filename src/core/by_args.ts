import { isPlainObject, signalOf } from "./cancel_signal.ts";

/**
 * A ready `keyFn`. Arguments that are equal by value give the same string, in any process, and different ones give
 * different strings. The caller's signal is left out, so `f(1)` and `f(1, { signal })` agree.
 *
 * It covers primitives (of symbols, the registered ones), arrays, plain objects, `Date`, `RegExp`, `URL`,
 * `URLSearchParams`, `Map`, `Set` and typed arrays. The order of properties, and of the members of a `Map` or `Set`,
 * does not count.
 *
 * @throws {TypeError} For any other value, a cycle, or nesting past 100 levels. The message names the place.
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
  const signal = signalOf(args);
  if (signal) {
    const last = args.pop();
    if (last !== signal) {
      const { signal: _, ...rest } = last as Record<string, unknown>;
      if (Reflect.ownKeys(rest).length) args.push(rest);
    }
  }
  return args.map((arg, index) => encode(arg, `args[${index}]`, [])).join();
}

// Stored keys depend on this text, so it never changes. Strings are quoted and containers are bracketed, which keeps
// one value from running into the next.
function encode(value: unknown, place: string, parents: unknown[]): string {
  const fail = (problem: string) => {
    throw new TypeError(`byArgs: ${place} is ${problem}, so it cannot be a key`);
  };
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "bigint") return value + "n";
  if (typeof value === "symbol") return "@" + JSON.stringify(Symbol.keyFor(value) ?? fail("an unregistered symbol"));
  if (Object(value) !== value) return Object.is(value, -0) ? "-0" : String(value);
  if (parents.includes(value)) fail("a cycle");
  if (parents.length >= 100) fail("nested more than 100 deep");
  parents = [...parents, value];

  const members = () => Array.from(value as unknown[], (item, index) => encode(item, `${place}[${index}]`, parents));
  const properties = (copy: Record<PropertyKey, unknown> = { ...value as object }) => {
    const pairs = Reflect.ownKeys(copy).map((key) =>
      [key, copy[key]].map((part) => encode(part, `${place}.${String(key)}`, parents)).join(":")
    );
    return `{${pairs.sort()}}`;
  };
  if (isPlainObject(value)) return properties();
  const kind = Object.prototype.toString.call(value).slice(8, -1);
  if (ArrayBuffer.isView(value) && kind !== "DataView") return `${kind}[${members()}]`;
  const name = value!.constructor?.name;
  // A subclass has another name, and may hold state that its base does not show.
  if (name === kind) {
    if (Array.isArray(value)) {
      // The keys of an array with no holes and no extra properties are its indexes and then "length".
      const rest = Reflect.ownKeys(value).slice(value.length);
      return rest.length === 1 && rest[0] === "length" ? `[${members()}]` : kind + value.length + properties();
    }
    if (kind === "Map" || kind === "Set") return `${kind}[${members().sort()}]`;
    if (kind === "Date") return `${kind}(${+value!})`;
    if (kind === "RegExp" || kind === "URL" || kind === "URLSearchParams") return kind + JSON.stringify(String(value));
  }
  return fail(`of type ${name || kind}`);
}
