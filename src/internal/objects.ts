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

/** Whether `value` is an `AbortSignal`: of this realm, of another, or from a polyfill. */
export function isSignal(value: unknown): value is AbortSignal {
  // Asking with `in` first leaves alone the getters of a Proxy that is no signal.
  if (!isObject(value) || !("aborted" in value)) return false;
  return typeof value.aborted === "boolean" && typeof (value as AbortSignal).addEventListener === "function";
}

/** Whether `value` is an `Error`, of this realm or another. */
export function isError(value: unknown): value is Error {
  if (value instanceof Error) return true;
  // Rows are rarely asked for their kind, which is slow.
  return isObject(value) && "message" in value && ["Error", "DOMException"].includes(kindOf(value));
}

const ids = /* @__PURE__ */ new WeakMap<object, number>();
let lastId = 0;

/** A number that stands for `value` and no other object, without keeping it alive. */
export function idOf(value: object): number {
  if (!ids.has(value)) ids.set(value, ++lastId);
  return ids.get(value)!;
}

/** Gives `wrapper` the name of `fn`, which is what a stack trace then shows. Returns `wrapper`. */
export function nameAfter<Wrapper extends object>(fn: unknown, wrapper: Wrapper): Wrapper {
  return Object.defineProperty(wrapper, "name", { value: (fn as { name?: unknown } | undefined)?.name ?? "" });
}

/** The class that first gave `value` its method `name`. The constructor of a subclass may take other arguments. */
export function baseClassOf(value: object, name: string): unknown {
  let prototype = Object.getPrototypeOf(value);
  while (name in (Object.getPrototypeOf(prototype) ?? {})) prototype = Object.getPrototypeOf(prototype);
  return prototype.constructor;
}
