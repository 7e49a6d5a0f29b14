/** The options of stacks that need to know what a response means. */

import { assertEquals, assertGreaterOrEqual, assertLessOrEqual } from "@std/assert";
import { inspect, inspectKey } from "../../mod.ts";
import { createFetch } from "../../src/http/mod.ts";
import { after, outcomeWithin } from "../support/calls.ts";
import { advance, fakeTime } from "../support/time.ts";
import { A, B, mock } from "./support.ts";

Deno.test("a breaker that waits takes calls through an outage of their origin, and holds no other", async () => {
  using time = fakeTime();
  const fetch = mock(500, 500, 200);
  const guarded = createFetch({ fetch, retry: false, breaker: { consecutive: 2, whenOpen: "wait", cooldown: 100 } });
  await guarded(A);
  await guarded(A);
  const { value } = await outcomeWithin(time, 100, Promise.all([guarded(A), guarded(A), guarded(B)]));
  assertEquals(value.map(({ status }) => status), [200, 200, 200]);
  assertEquals(fetch.times, [0, 0, 0, 100, 100]);
  assertEquals(inspect(guarded)[0].state, "closed");
});

/** The adaptive limit of an origin after 100 workers have called it for a while. `answer` gets how many are running. */
async function limitAfterLoad(answer) {
  using time = fakeTime();
  let running = 0;
  async function fetch() {
    const [ms, status] = answer(++running);
    await after(ms);
    running--;
    return { status };
  }
  const guarded = createFetch({ fetch, retry: false, limit: { concurrency: 64, adaptive: true } });
  for (let worker = 0; worker < 100; worker++) {
    (async () => {
      while (Date.now() < 6_000) await guarded(A);
    })();
  }
  await advance(time, 5_900);
  const { limit } = inspectKey(guarded, "https://a.test")[0];
  await advance(time, 5_000);
  return limit;
}

Deno.test("an adaptive limit follows the capacity of an origin", async () => {
  assertLessOrEqual(await limitAfterLoad((running) => [100 * Math.max(1, running / 8), 200]), 24);
  assertGreaterOrEqual(await limitAfterLoad(() => [100, 200]), 48);
});

Deno.test("an adaptive limit does not take quick 503s for spare capacity", async () => {
  assertLessOrEqual(await limitAfterLoad((running) => running > 8 ? [20, 503] : [100, 200]), 24);
});
