/** The benchmarks of the in-process guards. Each peer has the fastest settings that still do the same job. */

import type { PolicyOptions } from "../../mod.ts";
import { byFirst, type Case, ours, type Side, type Work } from "./case.ts";
import * as floor from "./floors.ts";

const MINUTE = 60_000;
const MAX_ENTRIES = 1024;
/** More calls than a run makes. */
const QUOTA = { limit: 1e9, interval: 1_000 };

type Cockatiel = typeof import("cockatiel");
type Policy = { execute(fn: () => Promise<number>): Promise<number> };

function cockatiel(make: (library: Cockatiel) => Policy): Side {
  return async (work) => {
    const policy = make(await import("cockatiel"));
    return (n) => policy.execute(() => work(n));
  };
}

const retry = (c: Cockatiel) => c.retry(c.handleAll, { maxAttempts: 3 });
const bulkhead = (c: Cockatiel) => c.bulkhead(10, Infinity);
const timeout = (c: Cockatiel) =>
  c.timeout(MINUTE, {
    strategy: c.TimeoutStrategy.Aggressive,
    abortOnReturn: false,
  });
const breaker = (c: Cockatiel) =>
  c.circuitBreaker(c.handleAll, {
    halfOpenAfter: MINUTE,
    breaker: new c.SamplingBreaker({
      threshold: 0.5,
      duration: 30_000,
      minimumRps: 1,
    }),
  });

export function ourCacher(onEvent?: () => void): Side {
  return async (work) =>
    (await ours()).createCacher(work, { keyFn: byFirst, ttl: MINUTE, maxEntries: MAX_ENTRIES, onEvent });
}

/** The options of our stack of four. */
export const STACK: PolicyOptions = {
  retry: { maxRetries: 3 },
  breaker: {},
  limit: { concurrency: 10 },
  timeout: MINUTE,
};

const CACHES: Case["sides"] = {
  ours: ourCacher(),
  "lru-cache": async (work) => {
    const { LRUCache } = await import("lru-cache");
    const cache = new LRUCache<number, number>({
      max: MAX_ENTRIES,
      ttl: MINUTE,
      fetchMethod: work,
    });
    return (n) => cache.fetch(n) as Promise<number>;
  },
  floor: (work) => floor.cache(work, MINUTE, MAX_ENTRIES),
};

const BREAKERS: Case["sides"] = {
  ours: async (work) => (await ours()).createBreaker(work, { cooldown: MINUTE }),
  cockatiel: cockatiel(breaker),
  opossum: async (work) => {
    const { default: Breaker } = await import("opossum");
    const circuit = new Breaker(work, {
      timeout: false,
      resetTimeout: MINUTE,
      rollingPercentilesEnabled: false,
    });
    return (n) => circuit.fire(n);
  },
  floor: floor.breaker,
};

const LIMITERS: Case["sides"] = {
  ours: async (work) => (await ours()).createLimiter(work, { concurrency: 10 }),
  cockatiel: cockatiel(bulkhead),
  "p-limit": async (work) => {
    const limit = (await import("p-limit")).default(10);
    return (n) => limit(work, n);
  },
  floor: (work) => floor.limit(work, 10),
};

function stack(title: string, signalAt?: number): Case {
  return {
    title,
    sides: {
      ours: async (work) => (await ours()).guard(work, { ...STACK, signalAt }),
      cockatiel: cockatiel((c) => c.wrap(retry(c), breaker(c), bulkhead(c), timeout(c))),
      floor: (work) => {
        const inner: Work = signalAt ? (n) => Reflect.apply(work, null, [n, new AbortController().signal]) : work;
        return floor.retry(
          floor.breaker(floor.limit(floor.timeout(inner, MINUTE), 10)),
        );
      },
    },
  };
}

/** Runs the work once for a batch, whose results are its items. */
function many(work: Work): (items: readonly number[]) => Promise<number[]> {
  return (items) => work(0).then(() => items as number[]);
}

export const LOCAL_CASES: Record<string, Case> = {
  hit: {
    title: "Cache hit",
    runsPerCall: 0,
    aim: 0.85,
    sides: CACHES,
  },
  dedupe: {
    title: "Dedupe",
    burst: 1000,
    keys: 100,
    runsPerCall: 0.1,
    aim: 1.1,
    sides: {
      ours: async (work) => (await ours()).createDeduper(work, { keyFn: byFirst }),
      "p-memoize": async (work) => (await import("p-memoize")).default(work, { cache: false }),
      floor: floor.dedupe,
    },
  },
  retry: {
    title: "Retry, not needed",
    aim: 1.6,
    sides: {
      ours: async (work) => (await ours()).createRetryer(work, { maxRetries: 3 }),
      cockatiel: cockatiel(retry),
      "p-retry": async (work) => {
        const { default: pRetry } = await import("p-retry");
        const options = { retries: 3 };
        return (n) => pRetry(() => work(n), options);
      },
      floor: floor.retry,
    },
  },
  timeout: {
    title: "Timeout, not reached",
    aim: 2.4,
    sides: {
      ours: async (work) => (await ours()).createTimekeeper(work, { timeout: MINUTE }),
      cockatiel: cockatiel(timeout),
      "p-timeout": async (work) => {
        const { default: pTimeout } = await import("p-timeout");
        const options = { milliseconds: MINUTE };
        return (n) => pTimeout(work(n), options);
      },
      floor: (work) => floor.timeout(work, MINUTE),
    },
  },
  breaker: { title: "Closed breaker", aim: 1.3, sides: BREAKERS },
  limit: {
    title: "Limiter of 10",
    burst: 1000,
    aim: 1.7,
    sides: LIMITERS,
  },
  rate: {
    title: "Rate limit, not reached",
    sides: {
      ours: async (work) => (await ours()).createRateLimiter(work, QUOTA),
      "p-throttle": async (work) => (await import("p-throttle")).default(QUOTA)(work),
      "p-throttle, strict": async (work) => (await import("p-throttle")).default({ ...QUOTA, strict: true })(work),
      floor: (work) => floor.rateLimit(work, QUOTA.limit, QUOTA.interval),
    },
  },
  batch: {
    title: "Batches of 1,000",
    burst: 1000,
    runsPerCall: 0.001,
    aim: 0.9,
    sides: {
      ours: async (work) => (await ours()).createBatcher(many(work)) as Work,
      dataloader: async (work) => {
        const loader = new (await import("dataloader")).default(many(work), {
          cache: false,
        });
        return (n) => loader.load(n);
      },
      floor: (work) => floor.batch(many(work)),
    },
  },
  stack: { ...stack("Stack of four"), aim: 2.8 },
  signal: { ...stack("Stack of four, with a signal", 1), aim: 2.2 },
  miss: {
    title: "Cache miss with eviction",
    keys: 4 * MAX_ENTRIES,
    aim: 1,
    sides: CACHES,
  },
  failure: {
    title: "Retry once, then fail",
    burst: 1000,
    fails: true,
    runsPerCall: 2,
    sides: {
      ours: async (work) => (await ours()).createRetryer(work),
      cockatiel: cockatiel((c) => c.retry(c.handleAll, { maxAttempts: 1 })),
      "p-retry": async (work) => {
        const { default: pRetry } = await import("p-retry");
        const options = { retries: 1, minTimeout: 0 };
        return (n) => pRetry(() => work(n), options);
      },
      floor: floor.retry,
    },
  },
  open: { title: "Open breaker", fails: true, runsPerCall: 0, sides: BREAKERS },
  queued: {
    title: "Heap bytes per queued call",
    weighs: true,
    sides: LIMITERS,
  },
};
