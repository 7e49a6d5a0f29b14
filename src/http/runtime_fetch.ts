/** What shows in the source of the runtime's `fetch`: that of Bun and workerd, of Node, and of Deno. */
const SIGNS = [
  /^function fetch\(\) \{\s*\[native code\]/,
  /internal\/deps\/undici|lazyUndici\(/,
  /lazyFetch\(|webidl\./,
];

const verdicts = /* @__PURE__ */ new WeakMap<object, boolean>();

/**
 * Whether `fetch` is known to be the runtime's own. Being the global one proves nothing, since a set-up file may have
 * wrapped that before this module loaded.
 */
export function isRuntimeFetch(fetch: unknown): boolean {
  if (typeof fetch !== "function") return false;
  if (!verdicts.has(fetch)) {
    const source = Function.prototype.toString.call(fetch);
    verdicts.set(fetch, fetch.name === "fetch" && SIGNS.some((sign) => sign.test(source)));
  }
  return verdicts.get(fetch)!;
}
