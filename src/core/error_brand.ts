/** Marks the library's own errors. It is registered, so the ESM and CommonJS copies know each other's. */
export const BRAND: unique symbol = /* @__PURE__ */ Symbol.for("@aid/async/error");

/** The `code` of an error from any copy of the library. It is `undefined` for all others, whatever `code` they have. */
export function guardErrorCode(error: unknown): string | undefined {
  const candidate = error as { [BRAND]?: unknown; code: string } | undefined;
  try {
    return candidate?.[BRAND] === true ? candidate.code : undefined;
  } catch {
    // Anything can be thrown, even a Proxy that refuses to be read.
    return undefined;
  }
}
