import { assertEquals, assertLessOrEqual, assertStrictEquals } from "@std/assert";
import { GuardClock } from "../../src/internal/clock.ts";
import { ExpiringMap, LIVE_PER_SWEEP } from "../../src/internal/expiring_map.ts";
import { spy } from "../support/calls.ts";
import { advance, fakeTime } from "../support/time.ts";

const clock = new GuardClock();

function mapOf(create) {
  const map = new ExpiringMap(clock, create);
  return { all: map.all, get: (key) => map.get(key) };
}

/** Each state matters for as many ms as its key says. */
function setUp() {
  return mapOf((life) => {
    const ends = clock.now() + (life ?? 0);
    return { expiresAt: () => ends };
  });
}

Deno.test("calls for other keys free a state from the moment that it expires", async () => {
  using time = fakeTime();
  const { all, get } = setUp();
  [10, 100, 150, 900].forEach(get);
  const keysAfter = async (ms) => {
    await advance(time, ms);
    [900, 900, 900].forEach(get);
    return [...all.keys()];
  };
  assertEquals(await keysAfter(99), [100, 150, 900]);
  assertEquals(await keysAfter(1), [150, 900]);
  assertEquals(await keysAfter(50), [900]);
});

Deno.test("states stay few while every call brings a new key", () => {
  using time = fakeTime();
  const { all, get } = setUp();
  let most = 0;
  for (let call = 0; call < 10_000; call++) {
    get(100 + call / 1e6);
    time.tick(1);
    most = Math.max(most, all.size);
  }
  assertLessOrEqual(most, 2 * 101);
});

Deno.test("one call frees at most 1,024 states, and looks at only a few live ones", () => {
  using time = fakeTime();
  let looks = 0;
  const { all, get } = mapOf(() => ({ expiresAt: () => ++looks && ends }));
  const ends = clock.now() + 1;
  for (let key = 0; key < 5000; key++) get(key);
  assertLessOrEqual(looks, LIVE_PER_SWEEP * 5000);
  time.tick(1);
  const freed = Array.from({ length: 7 }, () => all.size - (get(0) && all.size));
  assertEquals(Math.max(...freed), 1024);
  assertEquals(all.size, 1);
});

for (const key of [10, undefined]) {
  Deno.test(`a call for the key ${key} keeps that key's state`, async () => {
    using time = fakeTime();
    const { get } = setUp();
    const state = get(key);
    await advance(time, 500);
    for (let call = 0; call < 3; call++) assertStrictEquals(get(key), state);
  });
}

Deno.test("a guard with no keys finds its state without reading the clock", () => {
  const now = spy(() => 0);
  const map = new ExpiringMap({ now }, () => ({ expiresAt: () => 0 }));
  assertStrictEquals(map.get(undefined), map.get(undefined));
  assertEquals(now.calls, []);
});
