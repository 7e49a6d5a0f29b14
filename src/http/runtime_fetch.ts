const fetchAtLoad: unknown = globalThis.fetch;

/** Whether `fetch` is taken for the runtime's own: it was the global one when this module loaded. */
export function isRuntimeFetch(fetch: unknown): boolean {
  return fetch === fetchAtLoad;
}
