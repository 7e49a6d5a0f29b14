import { assert, assertEquals, assertFalse, assertThrows } from "@std/assert";
import { createBreaker, createPolicy, guard, inspect, inspectKey, isolateBreaker, resetBreaker } from "@aid/async";
import { createFetch } from "@aid/async/http";
import { advance, fakeTime, flush, hasTimer } from "../support/time.ts";
import { first, manual, outcome, recorder, track } from "../support/calls.ts";

async function answersOf(read, keys) {
  const outcomes = await Promise.all([...keys].map((key) => outcome(read(key))));
  return outcomes.map(({ value }) => value ?? "-").join("");
}

Deno.test("an isolated breaker stays open past any cooldown, until it is reset", async () => {
  using time = fakeTime();
  const onEvent = recorder();
  const policy = createPolicy({ breaker: { cooldown: 100, onEvent } });
  const read = policy(first);
  isolateBreaker(policy);
  await advance(time, 86_400_000);
  const { code, retryAfter } = (await outcome(read("a"))).error;
  assertEquals({ code, retryAfter }, { code: "BREAKER_OPEN", retryAfter: 100 });
  assertEquals(inspect(policy), [{ guard: "breaker", state: "open" }]);
  assert(resetBreaker(policy));
  assertEquals(await read("a"), "a");
  assertEquals(onEvent.events.map(({ type, state }) => state ?? type), ["open", "refused", "closed"]);
});

Deno.test("an isolated key is not forgotten while other keys are in use", async () => {
  using time = fakeTime();
  const read = createBreaker(first, { keyFn: first });
  isolateBreaker(read, "a");
  await advance(time, 86_400_000);
  assertEquals(await answersOf(read, "bcda"), "bcd-");
  resetBreaker(read, "a");
  assertEquals(await answersOf(read, "a"), "a");
});

Deno.test("isolating all keys covers later ones, and each can be reset alone", async () => {
  using time = fakeTime();
  const onEvent = recorder();
  const read = createBreaker(first, { keyFn: first, onEvent });
  await read("a");
  isolateBreaker(read);
  assertEquals(inspectKey(read, "z"), [{ guard: "breaker", state: "open" }]);
  assertEquals(await answersOf(read, "abcd"), "----");
  assertEquals([resetBreaker(read, "d"), resetBreaker(read, "z")], [true, true]);
  await advance(time, 86_400_000);
  assertEquals(await answersOf(read, "abcdzdz"), "---dzdz");
  assertEquals(inspect(read), [{ guard: "breaker", state: "open" }]);
  const changes = onEvent.events.filter(({ type }) => type === "breaker").map(({ key, state }) => `${key} ${state}`);
  assertEquals(changes, ["a open", "d closed"]);
  isolateBreaker(read);
  assertEquals(await answersOf(read, "dz"), "--");
  assert(resetBreaker(read));
  assertEquals(await answersOf(read, "abcdzy"), "abcdzy");
});

Deno.test("a probe that succeeds does not end an isolation", async () => {
  using time = fakeTime();
  const fn = manual();
  const read = createBreaker(fn, { minCalls: 1, cooldown: 10 });
  track(read());
  fn.runs[0].reject("down");
  await advance(time, 10);
  const probe = read();
  isolateBreaker(read);
  fn.runs[1].resolve();
  await probe;
  assertEquals(inspect(read), [{ guard: "breaker", state: "open" }]);
});

for (const [key, expected] of [["a", ["BREAKER_OPEN", undefined]], [undefined, ["BREAKER_OPEN", "BREAKER_OPEN"]]]) {
  Deno.test(`isolating the key ${key} turns away the calls that are queued for a slot`, async () => {
    using time = fakeTime();
    const read = guard(manual(), { breaker: { keyFn: first }, limit: { concurrency: 1 } });
    const calls = ["a", "a", "b"].map((key) => track(read(key)));
    isolateBreaker(read, key);
    await flush(time);
    assertEquals(calls.slice(1).map(({ error }) => error?.code), expected);
  });
}

Deno.test("calls wait for an isolated breaker with no timer, and start when it is reset", async () => {
  using time = fakeTime();
  const read = createBreaker((key) => key === "bad" ? Promise.reject(key) : key, { whenOpen: "wait", minCalls: 1 });
  await outcome(read("bad"));
  const call = track(read("a"));
  isolateBreaker(read);
  assertFalse(hasTimer(time));
  resetBreaker(read);
  await flush(time);
  assertEquals(call, { value: "a" });
});

Deno.test("createFetch refuses to isolate what is no origin, unless it has keys of its own", async () => {
  const fetch = () => Promise.resolve(new Response());
  const api = createFetch({ fetch, breaker: {} });
  for (const key of ["https://a.test/", "https://A.test", "a.test", new URL("https://a.test")]) {
    assertThrows(() => isolateBreaker(api, key), TypeError, "isolateBreaker: key must be an origin");
  }
  isolateBreaker(api, "https://a.test:8443");
  assertEquals((await outcome(api("https://a.test:8443/path"))).error.code, "BREAKER_OPEN");
  const keyed = createFetch({ fetch, breaker: { keyFn: () => "all" } });
  isolateBreaker(keyed, "all");
  assertEquals((await outcome(keyed("https://a.test/"))).error.code, "BREAKER_OPEN");
});

Deno.test("isolateBreaker needs a breaker, and one with a keyFn for a key", () => {
  assertThrows(() => isolateBreaker(first), TypeError, "isolateBreaker needs a wrapper or a policy that has a breaker");
  const read = createBreaker(first);
  assertThrows(() => isolateBreaker(read, "a"), TypeError, "the breaker has no keyFn");
  assertEquals(inspect(read), [{ guard: "breaker", state: "closed" }]);
});
