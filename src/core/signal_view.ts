const views = /* @__PURE__ */ new WeakSet<object>();

export function isView(value: unknown): boolean {
  return views.has(value as object);
}

/** An object with a `signal` of its own, whose other properties are read from `original` and written to it. */
export function viewWith(original: object, signal: AbortSignal): object {
  const copy = { ...original, signal };
  if (Object.isFrozen(original)) return copy;
  // A Proxy must show a frozen property as its target has it.
  const isLive = (name: PropertyKey) =>
    name !== "signal" && name in original && Object.getOwnPropertyDescriptor(copy, name)?.configurable !== false;
  const view = new Proxy(copy, {
    get: (_, name) => Reflect.get(isLive(name) ? original : copy, name),
    set(_, name, value) {
      if (name !== "signal") Reflect.set(original, name, value);
      return Reflect.set(copy, name, value);
    },
    deleteProperty(_, name) {
      if (name !== "signal") Reflect.deleteProperty(original, name);
      return Reflect.deleteProperty(copy, name);
    },
  });
  views.add(view);
  return view;
}
