import { Code, result, withCircuitBreaker } from "@aid/async/compat/kintsugi";
import { assertEquals, assertFalse } from "@std/assert";
import { advance, fakeTime, hasTimer } from "../support/time.ts";
import { after, outcome, replace, spy, throwing } from "../support/calls.ts";

const OK = result.ok("a");
const DOWN = result.fail({ code: Code.BadGateway });
const SUSPENDED = result.fail({ code: "CircuitSuspended" });

/** A breaker around a function that returns its argument, after `count` calls that it let through. */
async function breakerAfter(count, response, options?) {
  const fn = spy((response) => response);
  const call = withCircuitBreaker(fn, options);
  for (let left = count; left > 0; left--) assertEquals(await call(response), response);
  return { fn, call };
}

async function openBreaker(options?) {
  const { fn, call } = await breakerAfter(10, DOWN, options);
  assertEquals(await call(DOWN), SUSPENDED);
  return { fn, call };
}

Deno.test("withCircuitBreaker opens on the 11th call, by default or for 0, and sets no timer", async () => {
  using time = fakeTime();
  const zeros = { windowDurationMs: 0, totalBuckets: 0, volumeThreshold: 0, returnToServiceAfterMs: 0 };
  for (const options of [undefined, zeros]) {
    const { fn, call } = await openBreaker(options);
    assertEquals(await call(OK), SUSPENDED);
    assertEquals(fn.calls.length, 11);
  }
  assertFalse(hasTimer(time));
});

Deno.test("withCircuitBreaker opens only above the failure rate", async () => {
  for (const [failureThresholdRate, failures] of [[undefined, 10], [0, 10], [75, 30]]) {
    const { call } = await breakerAfter(10, OK, { failureThresholdRate });
    for (let left = failures; left > 0; left--) assertEquals(await call(DOWN), DOWN);
    assertEquals(await call(DOWN), SUSPENDED);
  }
});

Deno.test("withCircuitBreaker answers the call that opens it with CircuitSuspended, even a success", async () => {
  const { call } = await breakerAfter(2, DOWN, { volumeThreshold: 2 });
  assertEquals(await call(OK), SUSPENDED);
});

Deno.test("withCircuitBreaker counts a failure with no error, but not NotFound", async () => {
  await breakerAfter(20, result.fail({ code: Code.NotFound }));
  const { call } = await breakerAfter(10, result.fail());
  assertEquals(await call(result.fail()), SUSPENDED);
});

Deno.test("withCircuitBreaker follows a custom isFailureResponse", async () => {
  const options = { isFailureResponse: (response) => response.value };
  await breakerAfter(20, DOWN, options);
  assertEquals(await (await breakerAfter(10, OK, options)).call(OK), SUSPENDED);
});

Deno.test("withCircuitBreaker counts rejections and passes them on", async () => {
  const call = withCircuitBreaker(throwing("down"));
  for (let left = 11; left > 0; left--) assertEquals(await outcome(call()), { error: "down" });
  assertEquals(await call(), SUSPENDED);
});

Deno.test("withCircuitBreaker forgets calls after 30,000 ms, or after windowDurationMs", async () => {
  using time = fakeTime();
  for (const [windowDurationMs, window] of [[undefined, 30_000], [100, 100]]) {
    for (const [wait, expected] of [[window - 1, SUSPENDED], [window, DOWN]]) {
      const { call } = await breakerAfter(10, DOWN, { windowDurationMs });
      await advance(time, wait);
      assertEquals(await call(DOWN), expected);
    }
  }
});

Deno.test("withCircuitBreaker closes on a good probe after the cooldown, with an empty window", async () => {
  using time = fakeTime();
  for (const [returnToServiceAfterMs, cooldown] of [[undefined, 5_000], [100, 100]]) {
    const { call } = await openBreaker({ returnToServiceAfterMs });
    await advance(time, cooldown - 1);
    assertEquals(await call(OK), SUSPENDED);
    await advance(time, 1);
    assertEquals([await call(OK), await call(OK), await call(DOWN)], [OK, OK, DOWN]);
  }
});

Deno.test("withCircuitBreaker restarts the cooldown after a failed probe", async () => {
  using time = fakeTime();
  const { fn, call } = await openBreaker();
  await advance(time, 5_000);
  assertEquals(await call(DOWN), SUSPENDED);
  await advance(time, 4_999);
  assertEquals(await call(OK), SUSPENDED);
  assertEquals(fn.calls.length, 12);
  await advance(time, 1);
  assertEquals(await call(OK), OK);
});

Deno.test("withCircuitBreaker suspends the opening call and a failed probe, however soon the cooldown ends", async () => {
  let clock = Date.now();
  using _ = replace(Date, "now", () => ++clock);
  const { fn, call } = await openBreaker({ returnToServiceAfterMs: 1 });
  assertEquals(await call(DOWN), SUSPENDED);
  assertEquals(fn.calls.length, 12);
});

Deno.test("withCircuitBreaker admits one probe at a time", async () => {
  using time = fakeTime();
  const { call } = await openBreaker();
  await advance(time, 5_000);
  assertEquals(await Promise.all([call(OK), call(OK)]), [OK, SUSPENDED]);
});

Deno.test("withCircuitBreaker lets a call that was running when it opened keep its result", async () => {
  using time = fakeTime();
  const { call } = await breakerAfter(10, DOWN);
  const slow = call(after(10, OK));
  assertEquals(await call(DOWN), SUSPENDED);
  await advance(time, 10);
  assertEquals([await slow, await call(OK)], [OK, SUSPENDED]);
});
