import { assertEquals, assertLessOrEqual, assertStrictEquals } from "@std/assert";
import { now } from "../../src/internal/clock.ts";
import { createHistories } from "../../src/internal/expiring_map.ts";
import { createRateWindow } from "../../src/guards/rate_limiter/rate_window.ts";
import { invoke } from "../../src/core/layer.ts";
import { advance, fakeTime } from "../support/time.ts";

/** Each history matters for as many ms as its key says. */
function setUp() {
  return createHistories((life) => {
    const ends = now() + (life ?? 0);
    return { keptUntil: () => ends };
  });
}

Deno.test("calls for other keys free a history from the moment that it expires", async () => {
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

Deno.test("histories stay few while every call brings a new key", () => {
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

Deno.test("one call frees at most 1,024 histories, and looks at two live ones at most", () => {
  using time = fakeTime();
  let looks = 0;
  const { all, get } = createHistories(() => ({ keptUntil: () => ++looks && ends }));
  const ends = now() + 1;
  for (let key = 0; key < 5000; key++) get(key);
  assertLessOrEqual(looks, 2 * 5000);
  time.tick(1);
  const freed = Array.from({ length: 7 }, () => all.size - (get(0) && all.size));
  assertEquals([Math.max(...freed), all.size], [1024, 1]);
});

for (const key of [10, undefined]) {
  Deno.test(`a call for the key ${key} keeps that key's history`, async () => {
    using time = fakeTime();
    const { get } = setUp();
    const history = get(key);
    await advance(time, 500);
    for (let call = 0; call < 3; call++) assertStrictEquals(get(key), history);
  });
}

Deno.test("a rate limiter's window matters for one interval after its last start", async () => {
  using time = fakeTime();
  const window = createRateWindow({ limit: 5, interval: 100 }, undefined, "key");
  assertEquals(window.keptUntil(), 0);
  for (const cost of [1, 1, 0]) {
    await window.run(invoke(() => {}), undefined, [], undefined, cost);
    await advance(time, 10);
  }
  assertEquals(window.keptUntil() - now(), 80);
});
