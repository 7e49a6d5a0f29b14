import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { BreakerOpenError, createPolicy, resetBreaker } from "@aid/async";
import { fakeTime } from "../support/time.ts";
import { after, counter, first, hang, outcome, outcomeWithin, recorder, spy, throwing } from "../support/calls.ts";

Deno.test("functions under one policy share its breaker, and those under another do not", async () => {
  const options = { breaker: { minCalls: 1 } };
  const apply = createPolicy(options);
  const [bad, good] = [apply(throwing("down")), apply(counter())];
  await outcome(bad());
  await assertRejects(good, BreakerOpenError);
  assertEquals(await createPolicy(options)(counter())(), 1);
  assertEquals(resetBreaker(bad), true);
  assertEquals(await good(), 1);
});

for (const queue of [{ limit: { concurrency: 1 } }, { rateLimit: { limit: 1, interval: 10 } }]) {
  Deno.test(`functions under one policy share its ${Object.keys(queue)}, and each waiter runs its own`, async () => {
    using time = fakeTime();
    const apply = createPolicy(queue);
    const calls = [..."abc"].map((name) => apply(() => after(10, name + Date.now()))());
    assertEquals((await outcomeWithin(time, 30, Promise.all(calls))).value, ["a0", "b10", "c20"]);
  });
}

Deno.test("functions under one policy share its retry budget", async () => {
  using time = fakeTime();
  const apply = createPolicy({ retry: { budget: { ratio: 0, reserve: 1 } } });
  const fns = [spy(throwing("down")), spy(throwing("down"))];
  for (const fn of fns) await outcomeWithin(time, 1, apply(fn)());
  assertEquals(fns.map(({ calls }) => calls.length), [2, 1]);
});

Deno.test("more belongs to one function, and the policy's hook hears it", async () => {
  const onEvent = recorder();
  const apply = createPolicy({ onEvent });
  const more = { cache: { keyFn: first }, dedupe: { keyFn: first }, fallback: { fallback: () => "spare" } };
  const calls = [apply(() => "users", more), apply(() => "orders", more), apply(throwing("down"), more)];
  assertEquals(await Promise.all(calls.map((get) => get(1))), ["users", "orders", "spare"]);
  assertEquals(onEvent.types(), ["miss", "miss", "miss", "fallback"]);
});

Deno.test("a function's signalAt replaces its policy's", async () => {
  const apply = createPolicy({ timeout: 900, signalAt: 1 });
  const count = (...args) => args.length;
  assertEquals([await apply(count)(), await apply(count, { signalAt: 0 })(), await createPolicy()(count)()], [2, 1, 0]);
});

Deno.test("a policy and more each refuse the other's options", () => {
  assertThrows(() => createPolicy({ cache: { keyFn: first } }), TypeError, "createPolicy: cache is not an option here");
  assertThrows(
    () => createPolicy({})(hang, { retry: {} }),
    TypeError,
    "createPolicy: more.retry is not an option here",
  );
  assertThrows(() => createPolicy({})(hang, { cache: {} }), TypeError, "createPolicy: more.cache.keyFn must be");
  assertThrows(() => createPolicy({})(null), TypeError, "createPolicy: fn must be a function");
});

for (
  const [where, options] of Object.entries({ hedge: { hedge: { delay: 900, signalAt: 0 } }, options: { signalAt: 0 } })
) {
  for (const sharer of ["cache", "dedupe"]) {
    Deno.test(`the signalAt of a function's ${sharer} replaces that of its policy's ${where}`, async () => {
      const apply = createPolicy({ ...options, timeout: 900 });
      const send = apply((...args) => args, { [sharer]: { keyFn: () => "all", signalAt: 1 } });
      assertEquals((await send({ to: "ada" })).map(Object.keys), [["to"], ["signal"]]);
    });
  }
}
