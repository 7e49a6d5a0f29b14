import { createPolicy, guard } from "@aid/async";
import { createFetch } from "@aid/async/http";

/** Gives the callbacks of a guard's options the job that `createFetch` carries in `init`. */
function forFetch(options) {
  const adapted = { keyFn: () => "every origin", ...options };
  for (const name of ["keyFn", "costFn", "priorityFn"]) {
    if (options[name]) adapted[name] = (_url, { job }) => options[name](job);
  }
  return adapted;
}

/**
 * The three ways to build a stack. Each guards `work(job)`, with callbacks that take the job, and no retry by default.
 */
export const STACKS = {
  guard: (work, options) => guard(work, options),
  createPolicy(work, options) {
    const policy = createPolicy(options);
    const endpoints = [policy(work), policy(work)];
    let calls = 0;
    return (...args) => endpoints[calls++ % 2](...args);
  },
  createFetch(work, { breaker, limit, rateLimit, ...options }) {
    const fetch = createFetch({
      retry: false,
      ...options,
      breaker: breaker && forFetch(breaker),
      limit: limit && forFetch(limit),
      rateLimit: Array.isArray(rateLimit) ? rateLimit.map(forFetch) : rateLimit && forFetch(rateLimit),
      fetch: async (_url, { job }) => (await work(job), new Response()),
    });
    return (job, init) => fetch("https://a.test/", { ...init, job });
  },
};
