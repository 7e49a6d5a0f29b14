import {
  type AsyncFn,
  BreakerOpenError,
  type CacherOptions,
  createBatcher,
  createCacher,
  createDeduper,
  createFallback,
  createPolicy,
  createRetryer,
  guard,
  type GuardError,
  type GuardOptions,
  type PolicyOptions,
  type RetryerOptions,
  TimeoutError,
} from "@aid/async";
import { assertType, type IsExact } from "@std/testing/types";
import { compileOnly, echo, getUser, type User } from "./samples.ts";

const policy = createPolicy({});

Deno.test("an inline function may have a parameter with a default", async () => {
  const pages = [
    await createCacher((id: string, page = 1) => echo(id + page))("a"),
    await guard((id: string, page = 1) => echo(id + page), { cache: { keyFn: (id) => id } })("a", 2),
    await policy((id: string, page = 1) => echo(id + page))("a"),
  ] as const;
  assertType<IsExact<typeof pages, readonly [string, string, string]>>(true);
});

Deno.test("a callback may leave out the last arguments", () => {
  const wrappers = [
    createFallback(getUser, { fallback: (_error, id) => id.length }),
    guard(getUser, { fallback: { fallback: (_error, id) => id.length } }),
    policy(getUser, { fallback: { fallback: (_error, id) => id.length } }),
  ] as const;
  assertType<IsExact<ReturnType<typeof wrappers[number]>, Promise<User | number>>>(true);
  guard((text: string, times: number) => text.repeat(times), {
    cache: { keyFn: (text) => text, ttl: (value) => value.length },
  });
});

Deno.test("a batcher keeps rows that have a name and a message", () => {
  const load = createBatcher((ids: string[]) => ids.map((name) => ({ name, message: "hi" })));
  assertType<IsExact<ReturnType<typeof load>, Promise<{ name: string; message: string }>>>(true);
});

Deno.test("an options type with no type arguments fits any function", () => {
  const retry: RetryerOptions = { maxRetries: 2 };
  const cache: CacherOptions = { ttl: 1 };
  const all: GuardOptions = { retry };
  const shared: PolicyOptions = { timeout: 1 };
  const wrapper = guard(createCacher(createRetryer(guard(getUser, all), retry), cache), shared);
  assertType<IsExact<typeof wrapper, typeof getUser>>(true);
});

Deno.test("options do not change what is inferred from the function", () => {
  const pad = createCacher((text: string, width = 1) => text.padEnd(width), {
    ttl: (_value: string, _text: unknown, _width: unknown) => 1,
  });
  assertType<IsExact<Parameters<typeof pad>, [text: string, width?: number | undefined]>>(true);
  // @ts-expect-error: the key must take numbers too
  createDeduper((id: string | number) => id, { keyFn: (id: string) => id });
  // @ts-expect-error: the items are unknown
  createBatcher((items) => items, { keyFn: (item: string) => item });
});

Deno.test("a helper that is generic in its function keeps that type", () => {
  function harden<F extends AsyncFn>(fn: F, cache: CacherOptions<Parameters<F>, Awaited<ReturnType<F>>>): F {
    return createCacher(createRetryer(fn), cache);
  }
  const wrapper = harden(getUser, { keyFn: (id) => id });
  assertType<IsExact<typeof wrapper, typeof getUser>>(true);
});

Deno.test("a helper that is generic in its arguments can pass options to a stack", () => {
  function harden<Args extends unknown[], Value>(fn: (...args: Args) => Promise<Value>, cache: CacherOptions<Args>) {
    return createCacher(createRetryer(fn), cache);
  }
  const wrapper = harden(getUser, {});
  assertType<IsExact<ReturnType<typeof wrapper>, Promise<User>>>(true);
});

Deno.test("an error has a cause, whatever the lib", () =>
  compileOnly(() => {
    const errors: GuardError[] = [
      new TimeoutError("Late", { cause: 1, queued: true }),
      new BreakerOpenError(1, "Open", { cause: 1 }),
    ];
    const { cause } = errors[0];
    assertType<IsExact<typeof cause, unknown>>(true);
    // @ts-expect-error: there is no such option
    new BreakerOpenError(1, "Open", { reason: 1 });
  }));
