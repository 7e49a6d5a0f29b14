/** Whether `value` is an object or a function, and so has an identity. */
export function isObject(value: unknown): value is object {
  return (typeof value === "object" && value !== null) || typeof value === "function";
}

/** Whether `value` is an object literal or has no prototype, in this realm or another. */
export function isPlainObject(value: unknown): value is Record<PropertyKey, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Whether `value` is an array with no holes and no other properties. */
export function isDenseArray(value: unknown): boolean {
  if (!Array.isArray(value)) return false;
  // An array lists its indexes first, then "length", and then any other key.
  const keys = Reflect.ownKeys(value);
  return keys.length === value.length + 1 && keys.at(-1) === "length";
}

/** The built-in kind of `value`, such as "Map" or "ArrayBuffer". Unlike its class, it is the same in every realm. */
export function kindOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice("[object ".length, -"]".length);
}

const ids = /* @__PURE__ */ new WeakMap<object, number>();
let lastId = 0;

/** A number that stands for `value` and no other object, without keeping it alive. */
export function idOf(value: object): number {
  if (!ids.has(value)) ids.set(value, ++lastId);
  return ids.get(value)!;
}
