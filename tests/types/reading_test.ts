/** Code that reads our types, as it was written against each release. */

import { guard, type GuardOptions, type GuardSnapshot, type PolicyOptions, type RateLimiterOptions } from "@aid/async";
import { createFetch, type FetchOptions } from "@aid/async/http";
import { assertType, type IsExact } from "@std/testing/types";
import { compileOnly, getUser } from "./samples.ts";

const quota = { limit: 1, interval: 1 };

Deno.test("the rateLimit of any options reads as one quota", () => {
  compileOnly(() => (options: GuardOptions | PolicyOptions | FetchOptions, stack: GuardOptions): number[] => {
    const maxQueue = options.rateLimit?.maxQueue;
    assertType<IsExact<typeof maxQueue, number | undefined>>(true);
    if (!stack.rateLimit) return [options.rateLimit?.limit ?? 0];
    stack.rateLimit.limit = 5;
    const { limit, interval } = stack.rateLimit;
    return [limit / interval, stack.rateLimit.costFn?.() ?? 1];
  });
});

Deno.test("it can be spread into another", () => {
  compileOnly(() => (options: PolicyOptions) => {
    if (options.rateLimit) guard(getUser, { rateLimit: { ...options.rateLimit, maxQueue: Infinity } });
    if (options.rateLimit) guard(getUser, { rateLimit: { queueTimeout: 5, ...options.rateLimit } });
  });
});

Deno.test("it also reads as one quota or many", () => {
  compileOnly(() => ({ rateLimit = [] }: GuardOptions): number[] => {
    const quotas: RateLimiterOptions[] = [rateLimit].flat();
    const first = "length" in rateLimit ? rateLimit[0] : rateLimit;
    return [quotas.length, first.limit, "limit" in rateLimit ? rateLimit.limit + 1 : 0];
  });
});

Deno.test("it takes any array of quotas, and checks each", () => {
  const frozen: readonly RateLimiterOptions[] = [quota];
  guard(getUser, { rateLimit: frozen });
  createFetch({ rateLimit: [quota, quota] as const });
  compileOnly(() => {
    // @ts-expect-error: the limit is a number
    guard(getUser, { rateLimit: { limit: "1", interval: 1 } });
    // @ts-expect-error: a quota needs its interval
    guard(getUser, { rateLimit: { limit: 1 } });
    // @ts-expect-error: and so does each of an array
    createFetch({ rateLimit: [quota, { limit: 1 }] });
  });
});

Deno.test("a snapshot's queued can be tested with in, or read from any breaker", () => {
  compileOnly(() => (snapshot: GuardSnapshot): number[] => [
    "queued" in snapshot ? snapshot.queued + 1 : 0,
    snapshot.guard === "breaker" ? snapshot.queued ?? 0 : 0,
  ]);
});
