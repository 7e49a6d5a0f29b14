/** The least code that does each job on this benchmark's work. None of it is fit for use. */

import type { Work } from "./case.ts";

export function cache(work: Work, ttl: number, maxEntries: number): Work {
  const entries = new Map<
    number,
    { promise: Promise<number>; expires: number }
  >();
  const ring: number[] = [];
  let added = 0;
  return (n) => {
    const time = Date.now();
    const entry = entries.get(n);
    if (entry && time < entry.expires) return entry.promise;
    const promise = work(n);
    entries.delete(ring[added % maxEntries]);
    entries.set(ring[added++ % maxEntries] = n, {
      promise,
      expires: time + ttl,
    });
    return promise;
  };
}

export function dedupe(work: Work): Work {
  const running = new Map<number, Promise<number>>();
  return (n) => {
    let promise = running.get(n);
    if (!promise) {
      const forget = () => running.delete(n);
      running.set(n, promise = work(n));
      promise.then(forget, forget);
    }
    return promise;
  };
}

export function retry(work: Work): Work {
  return (n) => work(n).catch(() => work(n));
}

export function timeout(work: Work, ms: number): Work {
  return (n) =>
    new Promise((resolve, reject) => {
      const timer = setTimeout(reject, ms);
      work(n).then((value) => {
        clearTimeout(timer);
        resolve(value);
      }, (error) => {
        clearTimeout(timer);
        reject(error);
      });
    });
}

export function breaker(work: Work): Work {
  let failures = 0;
  const passed = (value: number) => {
    failures = 0;
    return value;
  };
  const failed = (error: unknown) => {
    failures++;
    throw error;
  };
  return (n) => failures < 10 ? work(n).then(passed, failed) : Promise.reject(new Error("open"));
}

export function limit(work: Work, concurrency: number): Work {
  let waiting: { n: number; resolve: (value: Promise<number>) => void }[] = [];
  let taken = 0;
  let running = 0;
  const start = (n: number) => {
    const promise = work(n);
    promise.then(pass, pass);
    return promise;
  };
  const pass = () => {
    const waiter = waiting[taken++];
    if (waiter) return waiter.resolve(start(waiter.n));
    waiting = [];
    taken = 0;
    running--;
  };
  return (n) => {
    if (running === concurrency) {
      return new Promise((resolve) => waiting.push({ n, resolve }));
    }
    running++;
    return start(n);
  };
}

export function rateLimit(work: Work, limit: number, interval: number): Work {
  let windowEnd = 0;
  let started = 0;
  return (n) => {
    const time = Date.now();
    if (time >= windowEnd) {
      windowEnd = time + interval;
      started = 0;
    }
    return ++started <= limit ? work(n) : Promise.reject(new Error("over the limit"));
  };
}

export function batch(loadMany: (items: number[]) => Promise<number[]>): Work {
  const items: number[] = [];
  let results: Promise<number[]>;
  return (n) => {
    const index = items.push(n) - 1;
    if (!index) {
      results = Promise.resolve().then(() => loadMany(items.splice(0)));
    }
    return results.then((values) => values[index]);
  };
}
