/** A program that has loaded an earlier release beside this one, as through one of its dependencies. */

import { assertEquals } from "@std/assert";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import * as current from "../../mod.ts";
import { hang, outcome, spy, throwing, track } from "../support/calls.ts";
import { advance, fakeTime } from "../support/time.ts";
import { sourceAt } from "./support.ts";

const RELEASES = ["0e0e706", "20d4fa5"];

/** The state of a breaker of this release, after one call that failed with `error`. */
async function stateAfter(error) {
  const call = current.createBreaker(throwing(error), { minCalls: 1 });
  await outcome(call());
  return current.inspect(call)[0].state;
}

for (const commit of RELEASES) {
  const old = await import(pathToFileURL(join(sourceAt(commit), "mod.ts")).href);

  for (const bound of [{ maxQueue: 0 }, { queueTimeout: 5 }]) {
    Deno.test(`a breaker does not count what a limiter of ${commit} refuses for its ${Object.keys(bound)}`, async () => {
      using time = fakeTime();
      const call = current.createBreaker(old.createLimiter(hang, { concurrency: 1, ...bound }), { minCalls: 1 });
      const [, refused] = [track(call()), track(call())];
      await advance(time, 5);
      assertEquals(refused.error instanceof old.GuardError, true);
      assertEquals(current.inspect(call)[0].state, "closed");
    });
  }

  Deno.test(`a breaker counts a timeout of ${commit} and a copy of its refusal, but not a StoreError`, async () => {
    assertEquals(await stateAfter(new old.TimeoutError()), "open");
    assertEquals(await stateAfter(Object.assign(new Error(), new old.QueueFullError())), "open");
    assertEquals(await stateAfter({ ...new old.QueueFullError() }), "open");
    assertEquals(await stateAfter(new old.StoreError()), "closed");
  });

  Deno.test(`a retryer does not retry the refusals of ${commit}`, async () => {
    for (const error of [new old.QueueFullError(), new old.BreakerOpenError(5)]) {
      const fn = spy(throwing(error));
      await outcome(current.createRetryer(fn)());
      assertEquals(fn.calls.length, 1);
    }
  });
}
