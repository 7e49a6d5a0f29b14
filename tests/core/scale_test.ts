import { assertEquals } from "@std/assert";
import { createLimiter, createRateLimiter, inspect } from "@aid/async";
import { advance, fakeTime } from "../support/time.ts";
import { throwing } from "../support/calls.ts";

Deno.test("a million queued calls drain in order", async () => {
  let next = 0;
  const work = createLimiter((n) => n === next && ++next, { concurrency: 10 });
  let last;
  for (let n = 0; n < 1e6; n++) last = work(n);
  assertEquals(inspect(work)[0].queued, 1e6 - 10);
  assertEquals(await last, 1e6);
  assertEquals(inspect(work)[0].queued, 0);
});

for (
  const [name, wrap] of Object.entries({
    limiter: (fn) => createLimiter(fn, { concurrency: 1 }),
    "limiter with priorities": (fn) => createLimiter(fn, { concurrency: 1, priorityFn: (n) => n % 7 }),
    "rate limiter": (fn) => createRateLimiter(fn, { limit: 25_000, interval: 1 }),
  })
) {
  Deno.test(`50,000 synchronous throws in a row do not overflow the stack of a ${name}`, async () => {
    using time = fakeTime();
    const work = wrap((n) => throwing(n)());
    const calls = Array.from({ length: 50_000 }, (_, n) => work(n).catch((error) => error === n));
    await advance(time, 1);
    assertEquals((await Promise.all(calls)).indexOf(false), -1);
  });
}
