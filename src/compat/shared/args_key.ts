import { KeyMap } from "../../internal/key_map.ts";
import { checkKeyLength } from "../../internal/key_size.ts";
import { idOf, isDenseArray, isPlainObject, isSignal, kindOf } from "../../internal/objects.ts";
import { hidesState } from "./hidden_state.ts";

/** Built-in kinds whose whole state is what iterating over them gives. */
const COLLECTIONS = ["Array", "Map", "Set", "URLSearchParams", "Headers", "FormData"];

/** The name of an object whose contents are still being read. */
const UNFINISHED = "";

function isPlainArray(value: object): value is unknown[] {
  return Object.getPrototypeOf(value) === Array.prototype && isDenseArray(value);
}

function bytesOf(value: object): Uint8Array | undefined {
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  if (kindOf(value) === "ArrayBuffer") return new Uint8Array(value as ArrayBuffer);
}

/** What an object shows besides its properties, and whether the two together are all of its state. */
function visibleStateOf(value: object): { contents?: unknown; isComplete: boolean } {
  const kind = kindOf(value);
  if (COLLECTIONS.includes(kind)) {
    // An array's items are among its properties. A subclass may hold more than its base shows.
    const contents = kind === "Array" ? undefined : [...value as Iterable<unknown>];
    return { contents, isComplete: Object.getPrototypeOf(value)?.constructor?.name === kind };
  }
  if (kind === "RegExp") return { contents: String(value), isComplete: true };
  const { toJSON } = value as { toJSON?: unknown };
  if (typeof toJSON === "function") return { contents: toJSON.call(value), isComplete: true };
  if (isPlainObject(value)) return { isComplete: true };
  return hidesState(value) ? { isComplete: false } : { contents: value.toString?.(), isComplete: true };
}

/**
 * A key for any arguments, within this process. Unlike `byArgs` it never throws, and unlike JSON it drops nothing but
 * signals. Data is compared by value. Functions, symbols and objects that may hide state are compared by identity too,
 * and are added to `owners`: once one of them is collected, no call can have this key again.
 */
export function argsKey(args: readonly unknown[], owners: Set<object> = new Set()): string {
  const names = new Map<object, string>();
  const table = new KeyMap<number>();
  let cycles = 0;
  let length = 0;

  /** Counts `more` characters towards the limit on a key's size. */
  function spend(more: number): void {
    length += more;
    checkKeyLength(length, "argsKey");
  }

  function identify(value: object): string {
    const id = idOf(value);
    owners.add(value);
    return "#" + id;
  }

  function encode(value: unknown): string {
    spend(2);
    switch (typeof value) {
      case "string":
        spend(value.length);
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
    if (isSignal(value)) return "signal";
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
    if (isPlainArray(value)) return `[${value.map(encode).join(",")}]`;
    const type = idOf(Object.getPrototypeOf(value) ?? Object.prototype);
    const bytes = bytesOf(value);
    if (bytes) {
      // Each byte takes a digit and a comma at least.
      spend(2 * bytes.length);
      return `${type}<${bytes.join(",")}>`;
    }

    // This comes before the properties, because a `toJSON` or a `toString` may keep its answer in one.
    const { contents, isComplete } = visibleStateOf(value);
    const properties = Reflect.ownKeys(value).map((key) => `${encode(key)}:${encode(value[key as keyof object])}`);
    return `${type}(${encode(contents)}){${properties.join(",")}}${isComplete ? "" : identify(value)}`;
  }

  try {
    const list = args.map(encode).join();
    return [list, ...table.keys()].join(";");
  } catch {
    // The key is too long, a getter threw, the nesting overflowed the stack, or this runtime cannot hold a symbol
    // weakly: share nothing.
    return identify({});
  }
}
