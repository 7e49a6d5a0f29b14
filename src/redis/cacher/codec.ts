import type { Codec } from "../../core/sharing.ts";
import { checkFunction, invalid } from "../../internal/check.ts";
import { isObject, isPlainObject } from "../../internal/objects.ts";

export function checkCodec(value: unknown, name: string): void {
  if (!isObject(value)) invalid(value, name, "an object with stringify and parse");
  checkFunction((value as Codec).stringify, name + ".stringify");
  checkFunction((value as Codec).parse, name + ".parse");
}

/** The default: JSON that refuses whatever would come back different. */
export const EXACT_JSON: Codec = { stringify: writeExactly, parse: (text) => JSON.parse(text) };

function writeExactly(root: unknown): string {
  const path: (string | number)[] = [];
  const parents = new Set<unknown>();

  function fail(what: string): never {
    const steps = path.map((step) => /^[a-z_$][\w$]*$/i.test(`${step}`) ? `.${step}` : `[${JSON.stringify(step)}]`);
    throw new TypeError(
      `Cannot cache the result as JSON: result${steps.join("")} is ${what}, which would not come back the same. ` +
        "Return plain data, or set the codec option",
    );
  }

  function writeAt(step: string | number, value: unknown): string {
    path.push(step);
    const text = write(value);
    path.pop();
    return text;
  }

  function write(value: unknown): string {
    if (value === null || typeof value === "string" || typeof value === "boolean") return JSON.stringify(value);
    // JSON.parse reads -0, though JSON.stringify does not write it.
    if (Object.is(value, -0)) return "-0";
    if (typeof value === "number") return Number.isFinite(value) ? String(value) : fail(String(value));
    if (typeof value !== "object") fail(value === undefined ? "undefined" : `of type ${typeof value}`);
    if (parents.has(value)) fail("a cycle");
    parents.add(value);
    const text = writeObject(value);
    parents.delete(value);
    return text;
  }

  function writeObject(value: object): string {
    if (Object.getOwnPropertySymbols(value).some((key) => Object.prototype.propertyIsEnumerable.call(value, key))) {
      fail("an object with a symbol for a key");
    }
    if (isPlainObject(value)) {
      const present = Object.entries(value).filter(([, item]) => item !== undefined);
      return `{${present.map(([key, item]) => `${JSON.stringify(key)}:${writeAt(key, item)}`).join(",")}}`;
    }
    const type = value.constructor?.name;
    if (!Array.isArray(value) || type !== "Array") fail(`of type ${type || "unnamed class"}`);
    const items = Array.from(value, (item, index) => writeAt(index, item));
    if (Object.keys(value).length > items.length) fail("an array with named properties");
    return `[${items.join(",")}]`;
  }

  return write(root);
}
