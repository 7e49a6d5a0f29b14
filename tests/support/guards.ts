import * as aid from "@aid/async";

const keyFn = () => "key";

/** Wraps a function in each guard, with `more` over options that let a lone call through. */
export const GUARDS = {
  cacher: (fn, more?) => aid.createCacher(fn, { ...more }),
  deduper: (fn, more?) => aid.createDeduper(fn, { ...more }),
  superseder: (fn, more?) => aid.createSuperseder(fn, { ...more }),
  retryer: (fn, more?) => aid.createRetryer(fn, { ...more }),
  timekeeper: (fn, more?) => aid.createTimekeeper(fn, { timeout: 1000, ...more }),
  breaker: (fn, more?) => aid.createBreaker(fn, { ...more }),
  "waiting breaker": (fn, more?) => aid.createBreaker(fn, { whenOpen: "wait", ...more }),
  pacer: (fn, more?) => aid.createPacer(fn, { ...more }),
  "limiter that adapts": (fn, more?) => aid.createLimiter(fn, { concurrency: 1, adaptive: true, ...more }),
  limiter: (fn, more?) => aid.createLimiter(fn, { concurrency: 1, ...more }),
  rateLimiter: (fn, more?) => aid.createRateLimiter(fn, { limit: 5, interval: 10, ...more }),
  hedger: (fn, more?) => aid.createHedger(fn, { delay: 1000, ...more }),
  fallback: (fn, more?) => aid.createFallback(fn, { fallback: (error) => Promise.reject(error), ...more }),
  stack: (fn, more?) =>
    aid.guard(fn, {
      fallback: { fallback: (error) => Promise.reject(error) },
      cache: { keyFn },
      dedupe: { keyFn },
      deadline: 5000,
      retry: {},
      hedge: { delay: 1000 },
      breaker: {},
      limit: { concurrency: 1 },
      rateLimit: { limit: 5, interval: 10 },
      timeout: 2000,
      ...more,
    }),
  "paced stack": (fn, more?) =>
    aid.guard(fn, {
      retry: {},
      breaker: { whenOpen: "wait" },
      pace: {},
      limit: { concurrency: 1, adaptive: true },
      timeout: 2000,
      ...more,
    }),
};
