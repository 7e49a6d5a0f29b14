/** V8 compares very long keys one by one, which would make a guard quadratic. No `Map` must be given one. */

import { assertEquals } from "@std/assert";
import * as aid from "@aid/async";
import { reuseInFlight } from "@aid/async/compat/async-await-utils/hof";
import { result, withCache as withResultCache } from "@aid/async/compat/kintsugi";
import { withCache } from "@aid/async/compat/promise-tools";
import { createCache } from "@aid/async/compat/promises-fn-utils";
import { createFetch } from "@aid/async/http";
import { MAX_HASHED_LENGTH } from "../../src/internal/key_map.ts";
import { after, counter, first, outcome, recorder, spy, track } from "../support/calls.ts";
import { GUARDS } from "../support/guards.ts";
import { longKey, watchHashing } from "../support/long_keys.ts";
import { advance, fakeTime } from "../support/time.ts";

const keyFn = first;

const KEYED = {
  ...Object.fromEntries(
    ["cacher", "deduper", "superseder", "breaker", "waiting breaker", "pacer", "limiter that adapts", "limiter"]
      .map((name) => [name, (fn) => GUARDS[name](fn, { keyFn })]),
  ),
  "rate limiter": (fn) => aid.createRateLimiter(fn, { keyFn, limit: 1, interval: 10 }),
  batcher: (fn) => aid.createBatcher((items) => items.map(fn), { keyFn, delay: 1 }),
  stack: (fn) => aid.guard(fn, { breaker: { keyFn }, limit: { keyFn, concurrency: 1 } }),
  createCache: createCache({ maxEntries: 99 }),
  "promise-tools' withCache": (fn) => withCache(fn, keyFn, 999),
  "kintsugi's withCache": (fn) => withResultCache(fn, { shouldCache: () => true }),
  reuseInFlight,
};

for (const [name, wrap] of Object.entries(KEYED)) {
  Deno.test(`a ${name} treats long keys as it does short ones, and hashes them in pieces`, async () => {
    async function play(keyOf) {
      using time = fakeTime();
      const fn = spy((key) => after(5, result.ok(key.at(-1))));
      const guarded = wrap(fn);
      const calls = [..."abab"].map((id) => track(guarded(keyOf(id))));
      await advance(time, 50);
      calls.push(track(guarded(keyOf("a"))));
      await advance(time, 50);
      return { calls, startedAt: fn.times };
    }
    using hashing = watchHashing();
    assertEquals(await play(longKey), await play(first));
    assertEquals(hashing.unhashed, 0);
  });
}

Deno.test("events, evictions, resets and tags all know a long key as the string that it is", async () => {
  using hashing = watchHashing();
  const [onEvent, onEvict] = [recorder(), spy()];
  const load = aid.createCacher(counter(), { keyFn, onEvent, onEvict, tags: (_value, key) => [key] });
  const loading = [..."abc"].map((id) => load(longKey(id)));
  aid.resetTags(load, longKey("c"));
  await Promise.all(loading);
  assertEquals(onEvent.events.map(({ key }) => key), [..."abc"].map(longKey));
  assertEquals(aid.resetCacher(load, longKey("a")), true);
  assertEquals(aid.resetTags(load, longKey("b")), true);
  assertEquals(onEvict.calls.map(([, key]) => key), [..."ab"].map(longKey));
  assertEquals(aid.inspect(load)[0].size, 0);
  assertEquals(hashing.unhashed, 0);
});

Deno.test("a long key can be taken out of a breaker's isolation", async () => {
  using hashing = watchHashing();
  const read = aid.createBreaker(counter(), { keyFn });
  aid.isolateBreaker(read);
  aid.resetBreaker(read, longKey("a"));
  assertEquals(await read(longKey("a")), 1);
  assertEquals((await outcome(read(longKey("b")))).error.code, "BREAKER_OPEN");
  assertEquals(hashing.unhashed, 0);
});

Deno.test("createFetch shares and resets the requests for long URLs", async () => {
  using hashing = watchHashing();
  const fetch = spy(() => Promise.resolve(new Response()));
  const api = createFetch({ fetch, dedupe: true });
  const url = `https://a.test/${"a".repeat(20_000)}`;
  const calls = [api(url), api(url)];
  assertEquals(aid.resetDeduper(api, url), true);
  await Promise.all([...calls, api(url)]);
  assertEquals(fetch.calls.length, 2);
  assertEquals(hashing.unhashed, 0);
});

Deno.test("a long key stays when one that begins with it is reset", async () => {
  const load = aid.createCacher(counter(), { keyFn });
  const key = "a".repeat(2 * MAX_HASHED_LENGTH);
  assertEquals([await load(key), await load(key + "b")], [1, 2]);
  aid.resetCacher(load, key + "b");
  assertEquals([await load(key), await load(key + "b")], [1, 3]);
});
