import { assertEquals, assertInstanceOf, assertStrictEquals } from "@std/assert";
import { BreakerOpenError, guard, inspect, pause, resume } from "@aid/async";
import { admissionOf, isPartOfAdmission } from "../../src/stack/admission/admission.ts";
import { manual, spy, track } from "../support/calls.ts";
import { advance, fakeTime, flush } from "../support/time.ts";
import { callFor, ManualGate } from "./gates.ts";

Deno.test("every shared guard but the cache is part of admission", () => {
  const names = ["cacher", "breaker", "limiter", "rateLimiter"] as const;
  const admitting = names.filter((guard) => isPartOfAdmission({ guard, isShared: true, peek: () => ({}) }));
  assertEquals(admitting, ["breaker", "limiter", "rateLimiter"]);
});

Deno.test("a guard that decides alone needs no admission around it", () => {
  const gate = new ManualGate();
  assertStrictEquals(admissionOf([gate]), gate);
});

Deno.test("the pacer hears of an attempt's end first, then the limiter, then the breaker", async () => {
  const heard = [];
  const gates = ["breaker", "pacer", "limiter"].map((guard) =>
    Object.assign(new ManualGate({ guard }), {
      watch: (_resource, call, next) => next(call).finally(() => heard.push(guard)),
    })
  );
  await admissionOf(gates).wrap(() => Promise.resolve())(callFor());
  assertEquals(heard, ["pacer", "limiter", "breaker"]);
});

Deno.test("a call that has waited and then opens the breaker has the rest of the queue refused", async () => {
  using time = fakeTime();
  const work = manual();
  const call = guard(work, { breaker: { minCalls: 1 }, rateLimit: { limit: 1, interval: 100 } });
  const [, , last] = [track(call()), track(call()), track(call())];
  await advance(time, 100);
  work.runs[1].reject(new Error("down"));
  await flush(time);
  assertInstanceOf(last.error, BreakerOpenError);
});

Deno.test("a pause holds back the hedges of a call in a stack that has both a limit and a quota", async () => {
  using time = fakeTime();
  const work = spy(() => Promise.resolve());
  const call = guard(work, {
    hedge: { delay: 10 },
    limit: { concurrency: 5 },
    rateLimit: { limit: 5, interval: 100 },
  });
  pause(call);
  const result = call();
  await advance(time, 50);
  assertEquals(inspect(call).find(({ guard }) => guard === "limiter"), { guard: "limiter", running: 0, queued: 1 });
  resume(call);
  await advance(time);
  await result;
  assertEquals(work.calls.length, 1);
});
