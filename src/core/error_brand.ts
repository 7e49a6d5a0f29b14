/** Marks the library's own errors. It is registered, so the ESM and CommonJS copies know each other's. */
export const BRAND: unique symbol = /* @__PURE__ */ Symbol.for("@aid/async/error");

/** The `code` of each error of the first release, by its `name`. That release has no brand. */
const UNBRANDED: Record<string, string> = {
  BreakerOpenError: "BREAKER_OPEN",
  QueueFullError: "QUEUE_FULL",
  StoreError: "STORE_UNAVAILABLE",
  TimeoutError: "TIMED_OUT",
};

interface Candidate {
  readonly [BRAND]?: unknown;
  readonly name: string;
  readonly code: string;
}

/** Such an error also has our two classes between it and `Error`, as a copy or a parsed one has not. */
function isOfFirstRelease(error: Candidate): boolean {
  const { getPrototypeOf } = Object;
  return error.code !== undefined && error.code === UNBRANDED[error.name] &&
    getPrototypeOf(getPrototypeOf(getPrototypeOf(error))) === Error.prototype;
}

/** The `code` of an error from any copy of the library. It is `undefined` for all others, whatever `code` they have. */
export function guardErrorCode(error: unknown): string | undefined {
  const candidate = error as Candidate | undefined;
  try {
    return candidate && (candidate[BRAND] === true || isOfFirstRelease(candidate)) ? candidate.code : undefined;
  } catch {
    // Anything can be thrown, even a Proxy that refuses to be read.
    return undefined;
  }
}
