/** What a stack and its controls make of guards on Redis before any call. `tests/redis` has the calls. */

import { assertEquals, assertThrows } from "@std/assert";
import {
  createCacher,
  createPolicy,
  expireCached,
  guard,
  inspect,
  inspectKey,
  peekCached,
  resetTags,
  setCached,
  setConcurrency,
} from "@aid/async";
import { createRedisGuards } from "@aid/async/redis";
import { first, hang } from "../support/calls.ts";

function mockStore() {
  return createRedisGuards({ eval: hang, evalSha: hang }, { prefix: "test" });
}

/** A local cacher around a shared one. */
function twoCachers() {
  const shared = guard(first, { name: "users", cache: { store: mockStore(), keyFn: first, ttl: 1_000 } });
  return createCacher(shared, { keyFn: first });
}

Deno.test("a store takes the options of a stack's cache, breaker, limit and rateLimit", () => {
  const store = mockStore();
  const get = guard(first, {
    name: "users",
    cache: { store, keyFn: first, ttl: 1_000 },
    breaker: { store },
    limit: { store, concurrency: 1 },
    rateLimit: { store, limit: 1, interval: 1_000 },
  });
  assertEquals(inspect(get).map(({ guard }) => guard), ["cacher", "breaker", "limiter", "rateLimiter"]);
});

Deno.test("the controls of cached values refuse a wrapper if any of its cachers is shared", () => {
  const get = twoCachers();
  for (const [name, control] of Object.entries({ setCached, peekCached, expireCached })) {
    assertThrows(() => control(get, "ada"), TypeError, `${name} cannot act on a cacher that is shared on Redis`);
  }
});

Deno.test("inspectKey refuses a wrapper if any of its guards is shared", () => {
  assertThrows(() => inspectKey(twoCachers(), "ada"), TypeError, "inspectKey cannot see the keys of a guard on Redis");
});

Deno.test("resetTags passes over a shared cacher that has no tags", () => {
  assertEquals(resetTags(twoCachers(), "admins"), false);
});

Deno.test("a control that finds nothing to act on mentions Redis only if the guard is there", () => {
  const messageFor = (wrapper) => assertThrows(() => setConcurrency(wrapper, 2), TypeError).message;
  const needs = "setConcurrency needs a wrapper or a policy that has a limiter";
  assertEquals(messageFor(guard(first, { retry: {} })), needs);
  const shared = mockStore().createLimiter(first, { name: "users", concurrency: 1 });
  assertEquals(messageFor(shared), `${needs}, and cannot act on a guard that is shared on Redis`);
});

Deno.test("only one function of a policy may share its cache under the policy's name", () => {
  const policy = createPolicy({ name: "api" });
  const cache = { store: mockStore(), keyFn: first, ttl: 1_000 };
  policy(first, { cache });
  assertThrows(() => policy(first, { cache }), TypeError, "another function's shared cache has the policy's name");
  policy(first, { name: "orders", cache });
});
