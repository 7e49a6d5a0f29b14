import * as aid from "@aid/async";
import { createFetch } from "@aid/async/http";
import { assertType, type IsExact } from "@std/testing/types";
import { type Args, compileOnly, echo, getUser, type User } from "./samples.ts";

Deno.test("a pacer keeps its function's type, and types its callbacks", () => {
  const paced = aid.createPacer(getUser, {
    keyFn: (...args) => assertType<IsExact<typeof args, Args>>(true),
    isBadResult: (user) => (assertType<IsExact<typeof user, User>>(true), false),
    isThrottled: (error: { status: number }) => error.status === 403,
    retryAfter: (error: { wait?: number }) => error.wait,
  });
  assertType<IsExact<typeof paced, typeof getUser>>(true);
  const generic = aid.createPacer(echo);
  assertType<IsExact<typeof generic, typeof echo>>(true);
  const sync = aid.createPacer((n: number) => n);
  assertType<IsExact<ReturnType<typeof sync>, Promise<number>>>(true);

  aid.guard(getUser, {
    pace: { isBadResult: (user) => (assertType<IsExact<typeof user, User>>(true), false) },
    breaker: { whenOpen: "wait", consecutive: 3, maxQueue: 9 },
    limit: { concurrency: 64, adaptive: { min: 2 } },
    onEvent(event) {
      if (event.type === "throttled") assertType<IsExact<typeof event.pause, number>>(true);
      if (event.type === "limit") assertType<IsExact<typeof event.limit, number>>(true);
    },
  });
  compileOnly(() => {
    // @ts-expect-error: there are two choices.
    aid.createBreaker(getUser, { whenOpen: "queue" });
    // @ts-expect-error: a wait is a number.
    aid.createPacer(getUser, { retryAfter: () => "5" });
  });
});

Deno.test("the controls, inspect and the resets take a wrapper, a fetch or a policy", () => {
  compileOnly(() => {
    const quota = { limit: 1, interval: 1 };
    for (const target of [getUser, createFetch(), aid.createPolicy({})]) {
      aid.pause(target);
      aid.resume(target);
      aid.setConcurrency(target, 2);
      aid.setRateLimit(target, quota);
      aid.setRateLimit(target, [quota, quota] as const);
      aid.isolateBreaker(target, "key");
      const results = [aid.resetLimiter(target), aid.resetBreaker(target), aid.resetTags(target, "tag")];
      assertType<IsExact<typeof results, boolean[]>>(true);
      const idle = aid.whenIdle(target);
      assertType<IsExact<typeof idle, Promise<void>>>(true);
      aid.inspect(target);
      for (const one of aid.inspectKey(target, "key")) {
        if (one.guard === "rateLimiter") assertType<IsExact<typeof one.remaining, number>>(true);
      }
    }
    aid.resetCacher(aid.createPolicy({}));
    aid.resetDeduper(aid.createPolicy({}));
    // @ts-expect-error: a function that returns no promise is no wrapper.
    aid.pause(() => 1);
  });
});
