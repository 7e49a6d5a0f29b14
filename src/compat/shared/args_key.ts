import { isPlainObject } from "../../core/cancel_signal.ts";
import { hidesState } from "./hidden_state.ts";

const ids = /* @__PURE__ */ new WeakMap<object, number>();
let lastId = 0;

/** A number that stands for `value` without keeping it alive. */
function idOf(value: object): number {
  if (!ids.has(value)) ids.set(value, ++lastId);
  return ids.get(value)!;
}

/** Built-in kinds whose whole state is what iterating over them gives. */
const COLLECTIONS = ["Array", "Map", "Set", "URLSearchParams", "Headers", "FormData"];

/** The name of an object whose contents are still being read. */
const UNFINISHED = "";

/** Whether `value` is an array with no holes and no other properties. Indices are always listed before `length`. */
function isList(value: object): value is unknown[] {
  if (!Array.isArray(value) || Object.getPrototypeOf(value) !== Array.prototype) return false;
  const keys = Reflect.ownKeys(value);
  return keys.length === value.length + 1 && keys.at(-1) === "length";
}

function bytesOf(value: object): Uint8Array | undefined {
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  if (value instanceof ArrayBuffer) return new Uint8Array(value);
}

/**
 * A key for any arguments, within this process. Unlike `byArgs` it never throws, and unlike JSON it drops nothing but
 * signals. Data is compared by value. Functions, symbols and objects with hidden state are compared by identity too,
 * and are added to `owners`: once one of them is collected, no call can have this key again.
 */
export function argsKey(args: readonly unknown[], owners: Set<object> = new Set()): string {
  const names = new Map<object, string>();
  const table = new Map<string, number>();
  let cycles = 0;

  function identify(value: object): string {
    const id = idOf(value);
    owners.add(value);
    return "#" + id;
  }

  function encode(value: unknown): string {
    switch (typeof value) {
      case "string":
        return JSON.stringify(value);
      case "bigint":
        return value + "n";
      case "function":
        return identify(value);
      case "symbol":
        return Symbol.keyFor(value) === undefined ? identify(value as never) : "@" + encode(value.description);
      case "object":
        return value ? encodeObject(value) : "null";
    }
    return Object.is(value, -0) ? "-0" : String(value);
  }

  /** Equal objects get one number, so it makes no difference whether a value is repeated or copied. */
  function encodeObject(value: object): string {
    // Each call tends to have a signal of its own, which says nothing about the data.
    if (value instanceof AbortSignal) return "signal";
    if (!names.has(value)) {
      names.set(value, UNFINISHED);
      const contents = describe(value);
      // By now it has a label if something inside it led back to it.
      const text = names.get(value) + contents;
      if (!table.has(text)) table.set(text, table.size);
      names.set(value, "$" + table.get(text));
    } else if (names.get(value) === UNFINISHED) names.set(value, `^${++cycles}^`);
    return names.get(value)!;
  }

  function describe(value: object): string {
    if (isList(value)) return `[${value.map(encode)}]`;
    const prototype = Object.getPrototypeOf(value) ?? Object.prototype;
    const type = idOf(prototype);
    const bytes = bytesOf(value);
    if (bytes) return `${type}<${bytes}>`;

    const kind = Object.prototype.toString.call(value).slice(8, -1);
    const { toJSON } = value as { toJSON?: unknown };
    // This comes before the properties, because a `toJSON` or a `toString` may keep its answer in one.
    let form: unknown;
    let shown = true;
    if (COLLECTIONS.includes(kind)) {
      if (kind !== "Array") form = [...value as Iterable<unknown>];
      // A subclass may hold more.
      shown = prototype.constructor?.name === kind;
    } else if (kind === "RegExp") form = String(value);
    else if (typeof toJSON === "function") form = toJSON.call(value);
    else if (!isPlainObject(value)) {
      shown = !hidesState(prototype) && Reflect.ownKeys(value).length > 0;
      if (shown) form = value.toString?.();
    }
    const properties = Reflect.ownKeys(value).map((key) => `${encode(key)}:${encode(value[key as keyof object])}`);
    return `${type}(${encode(form)}){${properties}}${shown ? "" : identify(value)}`;
  }

  try {
    const list = args.map(encode).join();
    return [list, ...table.keys()].join(";");
  } catch {
    // A getter threw, the nesting overflowed the stack, or this runtime cannot hold a symbol weakly: share nothing.
    return identify({});
  }
}
