import {
  type AsyncFn,
  backoff,
  type BreakerState,
  byArgs,
  type CacherOptions,
  createBatcher,
  createBreaker,
  createCacher,
  createDeduper,
  createFallback,
  createHedger,
  createLimiter,
  createRateLimiter,
  createRetryer,
  createSuperseder,
  createTimekeeper,
  type GuardEvent,
  isTimeout,
  type RetryerOptions,
  sleep,
} from "@aid/async";
import { assertType, type IsAny, type IsExact } from "@std/testing/types";
import { type Args, compileOnly, convert, echo, getUser, measure, type User } from "./samples.ts";

/** Every guard that keeps its function's shape. The result type is inferred, and so is under test. */
function throughAll<F extends AsyncFn>(fn: F) {
  const inner = createRateLimiter(createTimekeeper(fn, { timeout: 1_000 }), { limit: 9, interval: 1 });
  const middle = createHedger(createBreaker(createLimiter(inner, { concurrency: 1 })), { delay: 1_000 });
  const outer = createCacher(createDeduper(createSuperseder(createRetryer(middle))));
  return createFallback(outer, { fallback: (...[error]: unknown[]) => Promise.reject(error) });
}

Deno.test("every guard keeps an async function's parameters and result", () => {
  const wrapper = throughAll(getUser);
  assertType<IsExact<typeof wrapper, typeof getUser>>(true);
});

Deno.test("nested guards keep generics", async () => {
  const direct = await createCacher(createRetryer(createTimekeeper(echo, { timeout: 1_000 })), { keyFn: byArgs })([1]);
  const all = await throughAll(echo)(new Date());
  assertType<IsExact<[typeof direct, typeof all], [number[], Date]>>(true);
});

Deno.test("nested guards keep overloads", async () => {
  const direct = createDeduper(createLimiter(createBreaker(convert), { concurrency: 1 }), { keyFn: byArgs });
  const all = throughAll(convert);
  const results = [await direct("1"), await direct(1), await all("1"), await all(1)] as const;
  assertType<IsExact<typeof results, readonly [number, string, number, string]>>(true);
  // @ts-expect-error: no overload takes a boolean
  await direct(true);
});

Deno.test("nested guards keep this", async () => {
  const user = {
    id: "ada",
    read: throughAll(function (this: User) {
      return Promise.resolve(this.id);
    }),
    readSync: createRetryer(createDeduper(function (this: User) {
      return this.id;
    })),
  };
  const results = [await user.read(), await user.readSync()] as const;
  assertType<IsExact<typeof results, readonly [string, string]>>(true);
  compileOnly(() => {
    const { read, readSync } = user;
    // @ts-expect-error: it needs its this
    read();
    // @ts-expect-error: it needs its this
    readSync();
  });
});

Deno.test("every guard makes a synchronous function return a promise", () => {
  const wrappers = [
    createCacher(measure, { keyFn: (text) => text.trim(), ttl: (length, text) => length + text.length }),
    createDeduper(measure, { keyFn: (text) => text.trim() }),
    createSuperseder(measure, { keyFn: (text) => text.trim() }),
    createRetryer(measure, { isBadResult: (length) => length < 1 }),
    createTimekeeper(measure, { timeout: 1 }),
    createBreaker(measure, { keyFn: (text) => text.trim(), isBadResult: (length) => length < 1 }),
    createLimiter(measure, { concurrency: 1, priorityFn: (text) => text.length }),
    createRateLimiter(measure, { limit: 1, interval: 1, costFn: (text) => text.length }),
    createHedger(measure, { delay: 1 }),
    createFallback(measure, { fallback: (_error, text) => text.length }),
  ] as const;
  type Each = typeof wrappers[number];
  assertType<IsExact<Parameters<Each>, [text: string]>>(true);
  assertType<IsExact<ReturnType<Each>, Promise<number>>>(true);
});

Deno.test("a thenable, or a value that is only sometimes a promise, becomes a promise", () => {
  const thenable = createRetryer((): PromiseLike<number> => echo(1));
  const mixed = createRetryer((now: boolean) => now ? "a" : echo(1));
  assertType<IsExact<ReturnType<typeof thenable>, Promise<number>>>(true);
  assertType<IsExact<ReturnType<typeof mixed>, Promise<number | "a">>>(true);
});

Deno.test("callbacks get the types of the arguments and of the value", () => {
  createCacher(getUser, {
    keyFn: (...args) => assertType<IsExact<typeof args, Args>>(true),
    ttl: (...args) => (assertType<IsExact<typeof args, [User, ...Args]>>(true), 1),
    tags: (...args) => (assertType<IsExact<typeof args, [User, ...Args]>>(true), []),
    shouldCache: (user) => (assertType<IsExact<typeof user, User>>(true), true),
  });
  createDeduper(getUser, { keyFn: (...args) => assertType<IsExact<typeof args, Args>>(true) });
  createSuperseder(getUser, { keyFn: (...args) => assertType<IsExact<typeof args, Args>>(true) });
  createRetryer(getUser, { isBadResult: (user) => (assertType<IsExact<typeof user, User>>(true), true) });
  createBreaker(getUser, {
    keyFn: (...args) => assertType<IsExact<typeof args, Args>>(true),
    isBadResult: (user) => (assertType<IsExact<typeof user, User>>(true), true),
  });
  createLimiter(getUser, {
    concurrency: 1,
    keyFn: (...args) => assertType<IsExact<typeof args, Args>>(true),
    priorityFn: (...args) => (assertType<IsExact<typeof args, Args>>(true), 1),
  });
  createRateLimiter(getUser, {
    limit: 1,
    interval: 1,
    keyFn: (...args) => assertType<IsExact<typeof args, Args>>(true),
    costFn: (...args) => (assertType<IsExact<typeof args, Args>>(true), 1),
  });
});

Deno.test("an error reaches a callback as unknown", () => {
  createRetryer(getUser, {
    canRetry: (error) => assertType<IsExact<typeof error, unknown>>(true),
    retryDelays: (...args) => (assertType<IsExact<typeof args, [number, unknown]>>(true), 1),
  });
  createBreaker(getUser, { isFailure: (error) => (assertType<IsExact<typeof error, unknown>>(true), true) });
  createFallback(getUser, {
    canFallBack: (error) => (assertType<IsExact<typeof error, unknown>>(true), true),
    fallback: (...args) => (assertType<IsExact<typeof args, [unknown, ...Args]>>(true), { id: "" }),
  });
});

Deno.test("a predicate may declare the error that it expects", () => {
  const isServerError = (error: { status: number }) => error.status >= 500;
  createRetryer(getUser, { canRetry: isServerError, retryDelays: backoff() });
  createBreaker(getUser, { isFailure: isServerError });
  createFallback(getUser, { canFallBack: isServerError, fallback: () => null });
  createFallback(getUser, { canFallBack: isTimeout, fallback: () => null });
});

Deno.test("byArgs fits every keyFn and changes no type", () => {
  const wrappers = [
    createCacher(getUser, { keyFn: byArgs }),
    createDeduper(getUser, { keyFn: byArgs }),
    createSuperseder(getUser, { keyFn: byArgs }),
    createBreaker(getUser, { keyFn: byArgs }),
    createLimiter(getUser, { keyFn: byArgs, concurrency: 1 }),
    createRateLimiter(getUser, { keyFn: byArgs, limit: 1, interval: 1 }),
  ] as const;
  assertType<IsExact<typeof wrappers[number], typeof getUser>>(true);
  const lifted = createCacher(measure, { keyFn: byArgs });
  assertType<IsExact<Parameters<typeof lifted>, [text: string]>>(true);
  const batched = createBatcher((ids: string[]) => ids, { keyFn: byArgs });
  assertType<IsExact<Parameters<typeof batched>[0], string>>(true);
});

Deno.test("options may be declared apart, and any optional one may be undefined", () => {
  const retry: RetryerOptions<unknown> = { maxRetries: undefined, retryDelays: [1, 2] as const };
  const cache: CacherOptions<[id: string], User> = { keyFn: (id) => id, ttl: undefined };
  const wrapper = createCacher(createRetryer((id: string) => getUser(id), retry), cache);
  assertType<IsExact<typeof wrapper, (id: string) => Promise<User>>>(true);
});

Deno.test("a batcher's result has no Error, and may be undefined only from a Map", () => {
  const fromArray = createBatcher((ids: string[]) => echo(ids.map((id): User | Error => ({ id }))));
  const fromMap = createBatcher((ids: readonly string[]) => echo(new Map(ids.map((id) => [id, id.length]))));
  const fromPromises = createBatcher((ids: string[]) => ids.map((id) => getUser(id)));
  assertType<IsExact<ReturnType<typeof fromArray>, Promise<User>>>(true);
  assertType<IsExact<ReturnType<typeof fromMap>, Promise<number | undefined>>>(true);
  assertType<IsExact<ReturnType<typeof fromPromises>, Promise<User>>>(true);
  assertType<IsExact<Parameters<typeof fromMap>[0], string>>(true);
});

Deno.test("a batcher types its signal and keyFn, and stacks", async () => {
  const load = createBatcher((ids: number[], { signal }) => {
    assertType<IsExact<typeof signal, AbortSignal>>(true);
    return ids.map(String);
  }, { keyFn: (id) => (assertType<IsExact<typeof id, number>>(true), id % 2) });
  const { signal } = new AbortController();
  const names = [await load(1, signal), await createCacher(load, { keyFn: (id) => id })(1, { signal })] as const;
  assertType<IsExact<typeof names, readonly [string, string]>>(true);
});

Deno.test("a fallback adds its own type to the result", () => {
  const same = createFallback(getUser, { fallback: (_error, id) => ({ id }) });
  const other = createFallback(getUser, { fallback: () => null });
  const awaited = createFallback(getUser, { fallback: () => echo(1) });
  assertType<IsExact<typeof same, typeof getUser>>(true);
  assertType<IsExact<ReturnType<typeof other>, Promise<User | null>>>(true);
  assertType<IsExact<ReturnType<typeof awaited>, Promise<User | number>>>(true);
  assertType<IsExact<Parameters<typeof other>, Args>>(true);
});

Deno.test("an event narrows on its type", () => {
  createRetryer(getUser, {
    onEvent(event) {
      assertType<IsExact<typeof event, GuardEvent>>(true);
      if (event.type === "retry") assertType<IsExact<typeof event.delay, number>>(true);
      if (event.type === "breaker") assertType<IsExact<typeof event.state, BreakerState>>(true);
      if (event.type === "hit") assertType<IsExact<typeof event.key, unknown>>(true);
      if (event.type === "refused") assertType<IsExact<typeof event.error, unknown>>(true);
      // @ts-expect-error: only a retry has a delay
      if (event.type === "hit") event.delay;
      // @ts-expect-error: there is no such event
      if (event.type === "success") return;
    },
  });
});

Deno.test("no any is inferred where a function says little about itself", () => {
  const bare = createCacher((value: unknown) => echo(value), {
    keyFn: (value) => assertType<IsAny<typeof value>>(false),
    shouldCache: (value) => (assertType<IsAny<typeof value>>(false), true),
  });
  const empty = createRetryer(() => {});
  const opaque = createTimekeeper((): unknown => 1, { timeout: 1 });
  const batched = createBatcher((items) => items);
  assertType<IsAny<Parameters<typeof bare>[0]>>(false);
  assertType<IsAny<Awaited<ReturnType<typeof bare>>>>(false);
  assertType<IsExact<ReturnType<typeof empty>, Promise<void>>>(true);
  assertType<IsExact<ReturnType<typeof opaque>, Promise<unknown>>>(true);
  assertType<IsExact<ReturnType<typeof batched>, Promise<unknown>>>(true);
});

Deno.test("sleep takes a signal, options or a RequestInit", async () => {
  const init: RequestInit = { signal: null };
  await Promise.all([sleep(0, init), sleep(0, new AbortController().signal), sleep(0, {})]);
});

Deno.test("wrong uses do not compile", () =>
  compileOnly(() => {
    // @ts-expect-error: the parameter is a string
    throughAll(getUser)(1);
    // @ts-expect-error: an argument is missing
    createRetryer(measure)();
    // @ts-expect-error: a guard takes a function, not a promise
    createRetryer(getUser("ada"));
    // @ts-expect-error: the key's parameter is a string
    createCacher(getUser, { keyFn: (id: number) => id });
    // @ts-expect-error: the function has one parameter
    createDeduper(measure, { keyFn: (text: string, more: string) => text + more });
    // @ts-expect-error: a ttl is a number
    createCacher(getUser, { ttl: "1m" });
    // @ts-expect-error: tags come in an array
    createCacher(getUser, { tags: (user) => user.id });
    createCacher(getUser, { shouldCache: () => echo(true) });
    createRetryer(getUser, { isBadResult: () => echo(true) });
    createBreaker(getUser, { isFailure: () => echo(true), isBadResult: () => echo(true) });
    // @ts-expect-error: a predicate gives a boolean
    createRetryer(getUser, { isBadResult: () => echo("yes") });
    // @ts-expect-error: the option is maxRetries
    createRetryer(getUser, { retries: 3 });
    // @ts-expect-error: a budget needs a reserve
    createRetryer(getUser, { budget: { ratio: 0.1 } });
    // @ts-expect-error: a retryer stops no work
    createRetryer(getUser, { signalAt: 1 });
    // @ts-expect-error: timeout is required
    createTimekeeper(getUser, {});
    // @ts-expect-error: concurrency is required
    createLimiter(getUser, {});
    // @ts-expect-error: a priority is a number
    createLimiter(getUser, { concurrency: 1, priorityFn: (id) => id });
    // @ts-expect-error: interval is required
    createRateLimiter(getUser, { limit: 1 });
    // @ts-expect-error: delay is required
    createHedger(getUser, {});
    // @ts-expect-error: a fallback is a function
    createFallback(getUser, { fallback: null });
    // @ts-expect-error: a batch function takes an array
    createBatcher((id: string) => [id]);
    // @ts-expect-error: a batch function returns an array or a Map
    createBatcher((ids: string[]) => echo({ ids }));
    // @ts-expect-error: a batcher takes one item
    createBatcher((ids: string[]) => ids)(["ada"]);
    // @ts-expect-error: there is no such jitter
    backoff({ jitter: "half" });
  }));
