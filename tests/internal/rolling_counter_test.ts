import { assertEquals } from "@std/assert";
import { RollingCounter } from "../../src/internal/rolling_counter.ts";

/** How many buckets `counter` opens for an amount in each of `ms` milliseconds. */
function bucketsOpened(counter, ms) {
  const openings = new Set();
  for (let time = 0; time < ms; time++) {
    counter.add(time, 1);
    openings.add(counter.newestBucketOpenedAt);
  }
  return openings.size;
}

Deno.test("a counter opens one bucket for each bucketWidth of time", () => {
  assertEquals(bucketsOpened(new RollingCounter(1_000), 1_000), 1_000);
  assertEquals(bucketsOpened(new RollingCounter(600_000, 6_000), 600_000), 100);
});

Deno.test("a window of Infinity needs one bucket, and forgets nothing", () => {
  const counter = new RollingCounter(Infinity);
  assertEquals(bucketsOpened(counter, 1_000), 1);
  assertEquals(counter.sumAt(1e15), 1_000);
});

Deno.test("a counter says when its sum will next fall, and when it will be empty", () => {
  const counter = new RollingCounter(100);
  counter.add(0, 2);
  counter.add(30, 3);
  assertEquals({ next: counter.nextExpiry, last: counter.lastExpiry }, { next: 100, last: 130 });
  assertEquals([99, 100, 130].map((time) => counter.sumAt(time)), [5, 3, 0]);
  assertEquals({ next: counter.nextExpiry, last: counter.lastExpiry }, { next: undefined, last: undefined });
});

Deno.test("an empty counter has no newest bucket, and nothing that will expire", () => {
  const counter = new RollingCounter(100);
  assertEquals(counter.newestBucketOpenedAt, undefined);
  assertEquals(counter.expiryOf(1), undefined);
});

Deno.test("an amount has expired as soon as the oldest buckets that add up to it have", () => {
  const counter = new RollingCounter(100);
  counter.add(0, 2);
  counter.add(30, 3);
  assertEquals(counter.expiryOf(2), 100);
  assertEquals(counter.expiryOf(3), 130);
  assertEquals(counter.expiryOf(99), 130);
});

Deno.test("a longer window does not bring back what had left the old one", () => {
  const counter = new RollingCounter(100);
  counter.add(0, 2);
  counter.add(30, 3);
  assertEquals(counter.withWindow(1_000, 110).sumAt(110), 3);
});
