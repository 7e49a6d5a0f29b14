import type { Guard } from "./layer.ts";

/** Where a wrapper keeps its guards. It is registered, so that one copy of the library can read another's wrappers. */
const GUARDS = /* @__PURE__ */ Symbol.for("@aid/async/layers");

/** The guards of a wrapper and of every wrapper inside it, outermost first. */
export function guardsOf(fn: unknown): readonly Guard[] {
  return (fn as { [GUARDS]?: Guard[] })[GUARDS] ?? [];
}

/** Records, for `inspect` and the resets, that `wrapper` applies `guards` to `fn`. Returns `wrapper`. */
export function register<W extends object>(wrapper: W, guards: readonly Guard[], fn: unknown): W {
  return Object.assign(wrapper, { [GUARDS]: [...guards, ...guardsOf(fn)] });
}
