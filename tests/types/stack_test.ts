import {
  type BreakerState,
  byArgs,
  createCacher,
  createPolicy,
  createRetryer,
  guard,
  type GuardEvent,
  type GuardOptions,
  inspect,
  type PolicyOptions,
  resetBreaker,
  resetCacher,
  resetDeduper,
  resetTags,
} from "@aid/async";
import { assertType, type IsAny, type IsExact } from "@std/testing/types";
import { type Args, compileOnly, convert, echo, getUser, measure, type User } from "./samples.ts";

const policy = createPolicy({ retry: {}, breaker: {}, limit: { concurrency: 2 }, timeout: 1_000 });

Deno.test("a full stack keeps its function's type, and types every callback", () => {
  const wrapper = guard(getUser, {
    fallback: { fallback: (...args) => (assertType<IsExact<typeof args, [unknown, ...Args]>>(true), { id: "" }) },
    cache: {
      keyFn: (...args) => assertType<IsExact<typeof args, Args>>(true),
      ttl: (...args) => (assertType<IsExact<typeof args, [User, ...Args]>>(true), 1),
    },
    dedupe: { keyFn: (...args) => assertType<IsExact<typeof args, Args>>(true) },
    deadline: 1,
    retry: { isBadResult: (user) => (assertType<IsExact<typeof user, User>>(true), true) },
    hedge: { delay: 1 },
    breaker: { isBadResult: (user) => (assertType<IsExact<typeof user, User>>(true), true) },
    limit: { concurrency: 1, priorityFn: (...args) => (assertType<IsExact<typeof args, Args>>(true), 1) },
    rateLimit: { limit: 1, interval: 1, costFn: (...args) => (assertType<IsExact<typeof args, Args>>(true), 1) },
    timeout: 1,
    signalAt: 1,
    onEvent: (event) => assertType<IsExact<typeof event, GuardEvent>>(true),
  });
  assertType<IsExact<typeof wrapper, typeof getUser>>(true);
});

Deno.test("each quota of an array has its callbacks typed, and a stack takes a name", () => {
  const wrapper = guard(getUser, {
    name: "users",
    rateLimit: [
      { limit: 1, interval: 1, keyFn: (...args) => assertType<IsExact<typeof args, Args>>(true) },
      { limit: 1, interval: 1, costFn: (...args) => (assertType<IsExact<typeof args, Args>>(true), 1) },
    ],
    onEvent: ({ name }) => assertType<IsExact<typeof name, string | undefined>>(true),
  });
  assertType<IsExact<typeof wrapper, typeof getUser>>(true);
  createPolicy({ name: "users", rateLimit: [{ limit: 1, interval: 1 }] })(getUser, { name: "getUser" });
});

Deno.test("a policy keeps each function's type, and types the callbacks of more", () => {
  const wrapper = policy(getUser, {
    cache: {
      keyFn: (...args) => assertType<IsExact<typeof args, Args>>(true),
      tags: (user) => (assertType<IsExact<typeof user, User>>(true), []),
    },
    dedupe: { keyFn: (...args) => assertType<IsExact<typeof args, Args>>(true) },
    signalAt: 1,
  });
  assertType<IsExact<typeof wrapper, typeof getUser>>(true);
});

Deno.test("generics survive guard, a policy and single guards, in any order", async () => {
  const first = guard(policy(createRetryer(echo)), { cache: { keyFn: byArgs } });
  const second = createCacher(policy(guard(echo, { retry: {} }), { dedupe: { keyFn: (value) => value } }));
  const results = [await first([1]), await second(new Date())] as const;
  assertType<IsExact<typeof results, readonly [number[], Date]>>(true);
});

Deno.test("overloads survive guard and a policy", async () => {
  const wrapper = guard(policy(convert), { dedupe: { keyFn: byArgs } });
  const results = [await wrapper("1"), await wrapper(1)] as const;
  assertType<IsExact<typeof results, readonly [number, string]>>(true);
});

Deno.test("this survives guard and a policy", () => {
  function read(this: User) {
    return this.id;
  }
  const lifted = [guard(read, {}), policy(read)] as const;
  const nested = guard(policy(lifted[0]), { timeout: 1 });
  assertType<IsExact<ThisParameterType<typeof lifted[number] | typeof nested>, User>>(true);
  // @ts-expect-error: it needs its this
  compileOnly(() => nested());
});

Deno.test("guard and a policy make a synchronous function return a promise", () => {
  const wrappers = [
    guard(measure, { cache: { keyFn: (text) => text.trim() }, retry: { isBadResult: (length) => length < 1 } }),
    guard(measure, { cache: { keyFn: byArgs } }),
    policy(measure),
    policy(measure, { dedupe: { keyFn: (text) => text.trim() } }),
  ] as const;
  type Each = typeof wrappers[number];
  assertType<IsExact<Parameters<Each>, [text: string]>>(true);
  assertType<IsExact<ReturnType<Each>, Promise<number>>>(true);
});

Deno.test("a fallback in a stack adds its own type to the result, and not to the guards inside it", () => {
  const guarded = guard(getUser, {
    fallback: { fallback: () => null },
    retry: { isBadResult: (user) => (assertType<IsExact<typeof user, User>>(true), true) },
  });
  const applied = policy(getUser, { fallback: { fallback: () => echo(1) } });
  assertType<IsExact<ReturnType<typeof guarded>, Promise<User | null>>>(true);
  assertType<IsExact<ReturnType<typeof applied>, Promise<User | number>>>(true);
  assertType<IsExact<Parameters<typeof guarded>, Args>>(true);
});

Deno.test("byArgs fits every key of a stack and of a policy", () => {
  const shared = {
    breaker: { keyFn: byArgs },
    limit: { keyFn: byArgs, concurrency: 1 },
    rateLimit: { keyFn: byArgs, limit: 1, interval: 1 },
  };
  const own = { cache: { keyFn: byArgs }, dedupe: { keyFn: byArgs } };
  const wrappers = [guard(getUser, { ...shared, ...own }), createPolicy(shared)(getUser, own)] as const;
  assertType<IsExact<typeof wrappers[number], typeof getUser>>(true);
});

Deno.test("a policy's callbacks get unknown, or what they declare", () => {
  createPolicy({
    retry: { isBadResult: (value) => (assertType<IsExact<typeof value, unknown>>(true), true) },
    breaker: { keyFn: (first) => assertType<IsExact<typeof first, unknown>>(true) },
  });
  createPolicy({
    retry: { isBadResult: (user: User) => !user.id },
    limit: { concurrency: 1, keyFn: (id: string) => id },
  })(getUser);
});

Deno.test("the options of a stack may be declared apart", () => {
  const shared: PolicyOptions<unknown[], unknown> = { retry: { maxRetries: 2 }, timeout: undefined };
  const own: GuardOptions<Args, User, User> = { cache: { keyFn: (id) => id } };
  const wrappers = [guard(getUser, shared), guard(getUser, own), createPolicy(shared)(getUser)] as const;
  assertType<IsExact<typeof wrappers[number], typeof getUser>>(true);
});

Deno.test("no any is inferred where a function says little about itself", () => {
  const guarded = guard((value: unknown) => value, {
    cache: { keyFn: (value) => assertType<IsAny<typeof value>>(false) },
  });
  const applied = policy((value: unknown) => echo(value));
  assertType<IsAny<Parameters<typeof guarded | typeof applied>[0]>>(false);
  assertType<IsAny<Awaited<ReturnType<typeof guarded | typeof applied>>>>(false);
});

Deno.test("inspect and the resets take any wrapper, and a snapshot narrows on its guard", () => {
  const method = policy(function (this: User) {
    return this.id;
  });
  const cleared = [
    resetCacher(method),
    resetDeduper(policy(echo), 1),
    resetBreaker(policy(convert)),
    resetTags(method),
  ];
  assertType<IsExact<typeof cleared, boolean[]>>(true);
  for (const snapshot of inspect(method)) {
    if (snapshot.guard === "breaker") assertType<IsExact<typeof snapshot.state, BreakerState>>(true);
    if (snapshot.guard === "limiter") assertType<IsExact<typeof snapshot.running, number>>(true);
    // @ts-expect-error: a retryer has no figures
    if (snapshot.guard === "retryer") snapshot.size;
  }
});

Deno.test("wrong uses of a stack do not compile", () =>
  compileOnly(() => {
    // @ts-expect-error: the parameter is a string
    guard(policy(getUser), {})(1);
    // @ts-expect-error: the key is retry
    guard(getUser, { retries: 3 });
    // @ts-expect-error: the option is maxRetries
    guard(getUser, { retry: { retries: 3 } });
    // @ts-expect-error: a cache needs a keyFn
    guard(getUser, { cache: { ttl: 1 } });
    // @ts-expect-error: a deduper needs a keyFn
    policy(getUser, { dedupe: {} });
    // @ts-expect-error: the key's parameter is a string
    guard(getUser, { cache: { keyFn: (id: number) => id } });
    // @ts-expect-error: timeout is a number
    guard(getUser, { timeout: { timeout: 1 } });
    // @ts-expect-error: a guard is named by its options
    guard(getUser, { breaker: true });
    // @ts-expect-error: fallback holds the options of a fallback
    guard(getUser, { fallback: () => null });
    // @ts-expect-error: a cache belongs to one function
    createPolicy({ cache: { keyFn: byArgs } });
    // @ts-expect-error: retries belong to the policy
    policy(getUser, { retry: {} });
    // @ts-expect-error: it takes the wrapper, not a call
    resetCacher(getUser("ada"));
  }));
