import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import * as aid from "../../mod.ts";
import { createRedisGuards } from "../../src/redis/mod.ts";
import { outcome, replace, spy, throwing } from "../support/calls.ts";
import { byId } from "./support/world.ts";

const client = { eval: spy(), evalsha: spy() };
const shared = createRedisGuards(client, { prefix: "test" });

const VALID = {
  createCacher: { name: "a", ttl: 1 },
  createLimiter: { name: "a", concurrency: 1 },
  createRateLimiter: { name: "a", limit: 1, interval: 1 },
  createBreaker: { name: "a" },
};

Deno.test("createRedisGuards names what is wrong with its client or options", () => {
  for (const bad of [undefined, null, {}, Promise.resolve(client), "redis://"]) {
    assertThrows(() => createRedisGuards(bad, { prefix: "a" }), TypeError, "client must be a client from redis");
  }
  assertThrows(() => createRedisGuards(client), TypeError, "prefix must be a string, received undefined");
  const cases = [
    [{ timeout: 0 }, RangeError, "createRedisGuards: timeout must be"],
    [{ timeout: Infinity }, RangeError, "timeout must be a finite number"],
    [{ lease: "1s" }, TypeError, "lease must be"],
    [{ whenDown: "open" }, TypeError, 'whenDown must be "local" or "reject", received "open"'],
    [{ whendown: "reject" }, TypeError, "whendown is not an option"],
    [{ replicas: 0 }, RangeError, "replicas must be a whole number of 1 or more"],
    [{ onRecover: true }, TypeError, "onRecover must be a function"],
    [{ codec: "json" }, TypeError, "codec must be an object with stringify and parse"],
    [{ codec: { stringify: String } }, TypeError, "codec.parse must be a function"],
  ];
  for (const [options, ...error] of cases) {
    assertThrows(() => createRedisGuards(client, { prefix: "a", ...options }), ...error);
  }
});

Deno.test("each guard needs a function, a name and its twin's options", () => {
  for (const [create, options] of Object.entries(VALID)) {
    assertThrows(() => shared[create](null, options), TypeError, `shared.${create}: fn must be a function`);
    assertThrows(() => shared[create](byId), TypeError, `shared.${create}: name must be a string`);
    assertThrows(() => shared[create](byId, { ...options, keyFn: "id" }), TypeError, "keyFn must be a function");
    for (const key in options) {
      assertThrows(() => shared[create](byId, { ...options, [key]: undefined }), TypeError, `: ${key} must be`);
    }
  }
});

Deno.test("the controls of a local cacher refuse a stack that has a shared one", () => {
  const get = aid.createCacher(shared.createCacher(byId, VALID.createCacher));
  for (const control of [aid.setCached, aid.peekCached, aid.expireCached]) {
    assertThrows(() => control(get), TypeError, `${control.name} cannot act on a cacher that is shared on Redis`);
  }
});

Deno.test("an option that cannot be shared is refused by name", () => {
  const callbacks = { sizeFn: () => 1, canServeStale: () => true, onEvict() {} };
  for (const [key, value] of Object.entries({ cacheRejection: true, maxEntries: 10, maxSize: 10, ...callbacks })) {
    const wrap = () => shared.createCacher(byId, { ...VALID.createCacher, [key]: value });
    assertThrows(wrap, TypeError, `${key} must be left out, since it cannot be shared`);
  }
  shared.createCacher(byId, { ...VALID.createCacher, cacheRejection: false, maxEntries: Infinity, tags: undefined });
  const spans = {
    createCacher: ["ttl", "staleWhileRevalidate", "staleIfError"],
    createRateLimiter: ["interval"],
    createBreaker: ["window", "cooldown"],
  };
  for (const [create, keys] of Object.entries(spans)) {
    for (const key of keys) {
      for (const value of [Infinity, 1e300, -1, NaN]) {
        assertThrows(() => shared[create](byId, { ...VALID[create], [key]: value }), RangeError, `: ${key} must be`);
      }
    }
  }
});

Deno.test("wrapping starts nothing, and neither does a bad key or an aborted call", async () => {
  const work = spy();
  const guards = (() => {
    using _timers = replace(globalThis, "setTimeout", throwing(new Error("a timer")));
    using _random = replace(crypto, "getRandomValues", throwing(new Error("a random number")));
    const fresh = createRedisGuards(client, { prefix: "test" });
    return Object.entries(VALID).map(([create, options]) => fresh[create](work, { ...options, keyFn: byId }));
  })();
  for (const guarded of guards) {
    for (const key of [{}, [1], true, 1n, Symbol()]) {
      await assertRejects(() => guarded(key), TypeError, "The result of keyFn must be a string or a number");
    }
    await assertRejects(() => guarded(null), TypeError, "The result of keyFn");
    assertEquals(await outcome(guarded("a", AbortSignal.abort("left"))), { error: "left" });
  }
  assertEquals(work.calls, []);
  assertEquals(client.eval.calls, []);
  assertEquals(client.evalsha.calls, []);
});

Deno.test("the options that only a local limiter or breaker has are refused by name", () => {
  const cases = [["createLimiter", "adaptive", true], ["createBreaker", "consecutive", 3], [
    "createBreaker",
    "whenOpen",
    "wait",
  ]];
  for (const [create, key, value] of cases) {
    assertThrows(() => shared[create](byId, { ...VALID[create], [key]: value }), TypeError, `${key} must be left out`);
  }
  shared.createLimiter(byId, { ...VALID.createLimiter, adaptive: false });
  shared.createBreaker(byId, { ...VALID.createBreaker, whenOpen: "reject" });
});

Deno.test("the controls say that they cannot act on a shared guard", () => {
  const controls = {
    createLimiter: ["pause", "resume", "whenIdle", "setConcurrency", "resetLimiter", "inspectKey"],
    createRateLimiter: ["pause", "setRateLimit", "resetLimiter", "inspectKey"],
    createBreaker: ["isolateBreaker", "inspectKey"],
    createCacher: ["inspectKey"],
  };
  for (const [create, names] of Object.entries(controls)) {
    for (const name of names) assertThrows(() => aid[name](shared[create](byId, VALID[create])), TypeError, "on Redis");
  }
});
