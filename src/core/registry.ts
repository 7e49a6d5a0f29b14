import type { Guard } from "./layer.ts";

/** Where a wrapper keeps its guards. It is registered, so that one copy of the library can read another's wrappers. */
const GUARDS = /* @__PURE__ */ Symbol.for("@aid/async/layers");

/** Where a wrapper keeps its `signalAt`, or that of a wrapper inside it. */
const SIGNAL_AT = /* @__PURE__ */ Symbol.for("@aid/async/signalAt");

/** The guards of a wrapper and of every wrapper inside it, outermost first. */
export function guardsOf(fn: unknown): readonly Guard[] {
  return (fn as { [GUARDS]?: Guard[] } | undefined)?.[GUARDS] ?? [];
}

/** The position at which a wrapper looks for its caller's signal, besides the last. */
export function signalAtOf(fn: unknown): number | undefined {
  return (fn as { [SIGNAL_AT]?: number })[SIGNAL_AT];
}

/** Records, for the controls and for wrappers further out, that `wrapper` applies `guards` to `fn`. Returns it. */
export function register<W extends object>(wrapper: W, guards: readonly Guard[], fn?: unknown, signalAt?: number): W {
  if (signalAt !== undefined) Object.assign(wrapper, { [SIGNAL_AT]: signalAt });
  return Object.assign(wrapper, { [GUARDS]: [...guards, ...guardsOf(fn)] });
}
