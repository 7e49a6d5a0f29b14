import { signalIn } from "./gate.ts";

/** Turns a guard's settings into its options. `hook(place)` lets the script call back in from each function. */
export function optionsFor(name, { type: _, keyed, choosy, ranked, weighted, wait, ...plain }, world, hook) {
  const hooked = (place, fn) => (...args) => (hook(place), fn(...args));
  const predicate = (fn) => choosy ? hooked("predicate", fn) : undefined;
  const byKey = hooked("keyFn", (request) => request.key);
  const keyFn = keyed ? byKey : undefined;
  const isBadResult = predicate((value) => !!value.bad);
  const isError = predicate((error) => error !== undefined);

  switch (name) {
    case "fallback":
      return {
        canFallBack: isError,
        fallback(_error, request, options) {
          world.check(!signalIn(options)?.aborted, "an aborted call ran its fallback");
          request.fallbacks++;
          return { request };
        },
      };
    case "cache":
      return {
        ...plain,
        keyFn: byKey,
        shouldCache: predicate((value) => !value.bad),
        tags: hooked("predicate", (value) => [value.tag]),
      };
    case "dedupe":
    case "supersede":
      return { ...plain, keyFn: byKey };
    case "retry":
      return { ...plain, isBadResult, canRetry: isError };
    case "breaker":
      return { ...plain, keyFn, isBadResult, isFailure: isError };
    case "pace":
      return {
        ...plain,
        keyFn,
        isBadResult,
        isThrottled: hooked("predicate", (error) => error?.work?.tag === 1),
        retryAfter: hooked("predicate", () => wait),
      };
    case "limit":
      return { ...plain, keyFn, priorityFn: ranked ? hooked("keyFn", (request) => request.priority) : undefined };
    case "rateLimit":
      return { ...plain, keyFn, costFn: weighted ? hooked("keyFn", (request) => request.cost) : undefined };
    case "batch":
      return { ...plain, keyFn };
    default:
      return plain;
  }
}
