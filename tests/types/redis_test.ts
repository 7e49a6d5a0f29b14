import { byArgs, createPolicy, createRetryer, guard, inspect } from "@aid/async";
import { createFetch } from "@aid/async/http";
import { createRedisGuards, type IoRedisClient } from "@aid/async/redis";
import { assertType, type IsExact } from "@std/testing/types";

const unused = () => Promise.reject(new Error("Type tests send no command"));
const client: IoRedisClient = { eval: unused, evalsha: unused };
const shared = createRedisGuards(client, { prefix: "shop", codec: JSON });

const loadUser = (id: string, _init?: { signal?: AbortSignal }) => Promise.resolve({ id, age: 36 });

Deno.test("shared guards keep parameters and generics through a stack", () => {
  const first = <T>(items: T[]) => Promise.resolve(items[0]);
  const rated = shared.createRateLimiter(first, { name: "a", limit: 1, interval: 1 });
  const limited = shared.createLimiter(rated, { name: "a", concurrency: 1 });
  const retried = createRetryer(shared.createBreaker(limited, { name: "a" }));
  const cached = shared.createCacher(retried, { name: "a", ttl: 1, keyFn: byArgs });
  assertType<IsExact<typeof cached, typeof first>>(true);
  inspect(cached);
});

Deno.test("shared guards infer the parameters of their callbacks", () => {
  const getUser = shared.createCacher(loadUser, {
    name: "users",
    keyFn: (id) => id.toLowerCase(),
    ttl(user, id) {
      assertType<IsExact<[typeof user, typeof id], [{ id: string; age: number }, string]>>(true);
      return user.age;
    },
    shouldCache: (user) => user.age > 0,
  });
  assertType<IsExact<typeof getUser, typeof loadUser>>(true);
  shared.createLimiter(loadUser, { name: "a", concurrency: 1, priorityFn: (id) => id.length });
  shared.createRateLimiter(loadUser, { name: "a", limit: 1, interval: 1, costFn: (id) => id.length });
  shared.createBreaker(loadUser, { name: "a", isBadResult: (user) => user.age < 0 });
});

Deno.test("shared guards make a plain function async, and keep its this", () => {
  const add = shared.createCacher(function (this: { base: number }, more: number) {
    return this.base + more;
  }, { name: "sum", ttl: 1, keyFn: (more) => more });
  assertType<IsExact<typeof add, (this: { base: number }, more: number) => Promise<number>>>(true);
});

Deno.test("a store fits a stack, a policy and createFetch, whose callbacks are still inferred", () => {
  const getUser = guard(loadUser, {
    name: "users",
    cache: { store: shared, keyFn: (id) => id.trim(), ttl: 1, tags: (user) => [user.age], local: { ttl: 1 } },
    breaker: { store: shared, isBadResult: (user) => user.age < 0, whenDown: "reject", onRecover() {} },
    limit: { store: undefined, name: "db", concurrency: 1 },
    rateLimit: [{ store: shared, limit: 1, interval: 1, costFn: (id) => id.length }, { limit: 1, interval: 1 }],
  });
  assertType<IsExact<typeof getUser, typeof loadUser>>(true);
  createPolicy({ name: "a", limit: { store: shared, concurrency: 1 } });
  createFetch({ name: "a", rateLimit: { store: shared, limit: 1, interval: 1 } });
});

function _wrongUsesDoNotCompile() {
  // @ts-expect-error A client is no store.
  guard(loadUser, { name: "a", limit: { concurrency: 1, store: client } });
  // @ts-expect-error It is no user.
  shared.setCached(loadUser, "ada", { id: "ada" });
  // @ts-expect-error A tag is a string or a number.
  shared.resetTags(loadUser, {});
  // @ts-expect-error There is no prefix.
  createRedisGuards(client, {});
  // @ts-expect-error There is no name.
  shared.createBreaker(loadUser, {});
  // @ts-expect-error There is no ttl.
  shared.createCacher(loadUser, { name: "users" });
  // @ts-expect-error It cannot be shared.
  shared.createCacher(loadUser, { name: "users", ttl: 1, maxEntries: 1 });
  // @ts-expect-error A key is a string or a number.
  shared.createLimiter(loadUser, { name: "db", concurrency: 1, keyFn: (id) => ({ id }) });
  // @ts-expect-error So is the key of a reset.
  shared.resetCacher(loadUser, {});
}
