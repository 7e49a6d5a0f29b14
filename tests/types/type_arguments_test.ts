/** Type arguments that are written out, as programs made for the libraries that this one replaces have them. */

import * as aid from "@aid/async";
import * as kintsugi from "@aid/async/compat/kintsugi";
import * as tools from "@aid/async/compat/promise-tools";
import * as utils from "@aid/async/compat/promises-fn-utils";
import { assertType, type IsAny, type IsExact } from "@std/testing/types";
import { type Args, compileOnly, convert, echo, getUser, measure, type User } from "./samples.ts";

type GetUser = typeof getUser;
type Measure = typeof measure;

Deno.test("async-aid's guards take the type of an async function, and keep it", () => {
  const wrappers = [
    aid.createCacher<GetUser>(getUser, { keyFn: (...args) => assertType<IsExact<typeof args, Args>>(true) }),
    aid.createDeduper<GetUser>(getUser, { keyFn: (...args) => assertType<IsExact<typeof args, Args>>(true) }),
    aid.createSuperseder<GetUser>(getUser, { keyFn: (...args) => assertType<IsExact<typeof args, Args>>(true) }),
    aid.createRetryer<GetUser>(getUser),
    aid.createTimekeeper<GetUser>(getUser, { timeout: 1 }),
  ] as const;
  assertType<IsExact<typeof wrappers[number], GetUser>>(true);
  const overloaded = aid.createCacher<typeof convert>(convert);
  assertType<IsExact<typeof overloaded, typeof convert>>(true);
});

Deno.test("async-aid's guards take the type of a function that returns no promise", () => {
  const wrappers = [
    aid.createCacher<Measure>(measure, { keyFn: (text) => assertType<IsExact<typeof text, string>>(true) }),
    aid.createDeduper<Measure>(measure, { keyFn: (text) => assertType<IsExact<typeof text, string>>(true) }),
    aid.createSuperseder<Measure>(measure, { keyFn: (text) => assertType<IsExact<typeof text, string>>(true) }),
    aid.createRetryer<Measure>((text) => text.length),
    aid.createTimekeeper<Measure>(measure, { timeout: 1 }),
  ] as const;
  type Each = typeof wrappers[number];
  assertType<IsExact<Parameters<Each>, [text: string]>>(true);
  assertType<IsExact<ReturnType<Each>, Promise<number>>>(true);
  const thenable = aid.createRetryer<() => PromiseLike<number>>(() => echo(1));
  assertType<IsExact<typeof thenable, () => Promise<number>>>(true);
  // @ts-expect-error: the function is of another type
  aid.createCacher<Measure>(getUser);
});

Deno.test("async-aid's resets take the type of the function that was wrapped", () => {
  const cleared = [
    aid.resetCacher<GetUser>(aid.createCacher(getUser), "ada"),
    aid.resetCacher<Measure>(aid.createCacher(measure)),
    aid.resetDeduper<GetUser>(aid.createDeduper(getUser), "ada"),
    aid.resetDeduper<Measure>(aid.createDeduper(measure)),
  ];
  assertType<IsExact<typeof cleared, boolean[]>>(true);
  type Wrapper = Parameters<typeof aid.resetCacher | typeof aid.resetDeduper>[0];
  const _wrapper: Wrapper = getUser as aid.AsyncFn;
  compileOnly(() => {
    // @ts-expect-error: the wrapper has other parameters
    aid.resetCacher<(id: number) => User>(aid.createCacher(getUser));
    // @ts-expect-error: it takes the wrapper, which returns a promise
    aid.resetDeduper<Measure>(measure);
  });
});

Deno.test("a helper can pass its own type parameter on", () => {
  function cache<F extends (...args: never[]) => unknown>(fn: F): aid.FnWrapper<F> {
    const wrapper = aid.createCacher<F>(fn);
    aid.resetCacher<F>(wrapper);
    return wrapper;
  }
  const cached = cache(measure);
  assertType<IsExact<typeof cached, (text: string) => Promise<number>>>(true);
});

Deno.test("the result of a guard can be named with typeof", () => {
  type Results<F extends aid.AsyncFn> = [
    ReturnType<typeof aid.createCacher<F>>,
    ReturnType<typeof aid.createDeduper<F>>,
    ReturnType<typeof aid.createSuperseder<F>>,
    ReturnType<typeof aid.createRetryer<F>>,
    ReturnType<typeof aid.createTimekeeper<F>>,
  ];
  const results = <F extends aid.AsyncFn>(fn: F): Results<F> => [fn, fn, fn, fn, fn];
  const [cached] = results(convert);
  assertType<IsExact<typeof cached, typeof convert>>(true);
});

Deno.test("async-aid's other types fit its guards", () => {
  const keyFn: aid.KeyFn<GetUser> = (...args) => (assertType<IsExact<typeof args, Args>>(true), args[0]);
  const options: aid.TimeKeeperOptions = { timeout: 1 };
  const key: aid.NonNullish = 0;
  aid.resetCacher(aid.createCacher(aid.createTimekeeper(getUser, options), { keyFn }), key);
  // @ts-expect-error: a key is never undefined
  const _optional: aid.KeyFn<GetUser> = (_id, init) => init;
});

Deno.test("createRetryPolicy takes the type of the error", () => {
  const retried = utils.createRetryPolicy<Error>({
    retries: 1,
    retryTime: 1,
    shouldRetry: (error) => assertType<IsExact<typeof error, Error>>(true),
  })<GetUser>(getUser);
  assertType<IsExact<typeof retried, GetUser>>(true);
  // @ts-expect-error: the error is no string
  utils.createRetryPolicy<Error>({ shouldRetry: (error: string) => error });
});

Deno.test("createRetryPolicy with no type argument leaves the error unchecked", () => {
  utils.createRetryPolicy({ shouldRetry: (error) => assertType<IsAny<typeof error>>(true) });
  const options: Parameters<typeof utils.createRetryPolicy>[0] = {
    shouldRetry: (error) => assertType<IsAny<typeof error>>(true),
  };
  utils.createRetryPolicy(options);
});

Deno.test("the wrappers of promises-fn-utils and promise-tools take the type of the function", () => {
  const wrappers = [
    utils.createCache()<GetUser>(getUser),
    utils.createBatchedPromise<GetUser>(getUser),
    utils.queuingTask<GetUser>(getUser),
    tools.withCache<GetUser>(getUser, (...args) => assertType<IsExact<typeof args, Args>>(true), 1),
    tools.withRetry<GetUser>(getUser, (_error, user) => assertType<IsExact<typeof user, User>>(true)),
    tools.withTimeout<GetUser>(getUser, 1),
  ] as const;
  assertType<IsExact<typeof wrappers[number], GetUser>>(true);
  const once = utils.justOnce<GetUser>(getUser);
  assertType<IsExact<ReturnType<typeof once>, Promise<User>>>(true);
  once.reset();
});

Deno.test("np, waitFor and kintsugi's results take the type of their value", async () => {
  type Id = string | number;
  const [, data] = await tools.np<Id>(echo(1));
  const waited = await kintsugi.waitFor<Id>(0, 1);
  assertType<IsExact<[typeof data, typeof waited], [Id, Id]>>(true);
  const results = [kintsugi.result.ok<Id>(1), kintsugi.result.fail<Id>(1)] as const;
  assertType<IsExact<typeof results, readonly [kintsugi.ResultOK<Id>, kintsugi.ResultFail<Id>]>>(true);
});
