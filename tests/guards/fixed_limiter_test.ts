import { assert, assertEquals, assertFalse } from "@std/assert";
import { wrapInGuard } from "../../src/core/wrapper.ts";
import { FixedLimiter } from "../../src/guards/limiter/fixed_limiter.ts";
import { LIMITER } from "../../src/guards/limiter/options.ts";
import { first, manual } from "../support/calls.ts";

Deno.test("a fixed limiter keeps a key only while calls run or wait under it", async () => {
  const limiter = new FixedLimiter({ concurrency: 1, keyFn: first });
  const fn = manual();
  const work = wrapInGuard("createLimiter", fn, { concurrency: 1 }, LIMITER, () => limiter);
  const [short, long] = [work("short"), work("long")];
  fn.runs[0].resolve();
  await short;
  assertEquals([...limiter.resources.keys()], ["long"]);
  fn.runs[1].resolve();
  await long;
  assertEquals(limiter.resources.size, 0);
});

Deno.test("a limiter takes back a slot that it has just granted only if its concurrency falls", () => {
  const isRecalledBy = (concurrency) => {
    const limiter = new FixedLimiter({ concurrency: 2 });
    const [semaphore] = limiter.resources.values();
    semaphore.grant(1);
    limiter.setConcurrency(concurrency);
    return semaphore.isHalted;
  };
  assert(isRecalledBy(1));
  assertFalse(isRecalledBy(2));
  assertFalse(isRecalledBy(3));
});
