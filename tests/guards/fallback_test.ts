import { assertEquals } from "@std/assert";
import { createFallback, guard } from "@aid/async";
import { fakeTime, flush } from "../support/time.ts";
import { manual, outcome, outcomeWithin, recorder, spy, throwing, track } from "../support/calls.ts";

Deno.test("a fallback gets the error, the arguments and this, and only after a failure", async () => {
  const onEvent = recorder();
  const get = createFallback((id) => id || Promise.reject("down"), {
    fallback(...args) {
      return { self: this, args };
    },
    onEvent,
  });
  assertEquals(await get(1), 1);
  assertEquals(await get.call("self", 0, "x"), { self: "self", args: ["down", 0, "x"] });
  assertEquals(onEvent.events, [{ type: "fallback", guard: "fallback", error: "down" }]);
});

Deno.test("a fallback that fails runs once, and its error is the call's", async () => {
  const fallback = spy(throwing("worse"));
  assertEquals(await outcome(createFallback(throwing("bad"), { fallback })()), { error: "worse" });
  assertEquals(fallback.calls.length, 1);
});

Deno.test("canFallBack is awaited, and chooses the errors", async () => {
  const canFallBack = (error) => Promise.resolve(error === 503);
  const get = createFallback((status) => Promise.reject(status), { fallback: () => "spare", canFallBack });
  assertEquals(await Promise.all([get(503), get(404)].map(outcome)), [{ value: "spare" }, { error: 404 }]);
});

const STEPS = ["fn", "canFallBack", "onEvent"];

for (const step of STEPS) {
  Deno.test(`a call that is aborted in ${step} goes no further towards its fallback`, async () => {
    using time = fakeTime();
    const controller = new AbortController();
    const seen = [];
    const visit = (name) => () => {
      if (name === step) controller.abort("left");
      return seen.push(name);
    };
    const get = createFallback(() => Promise.reject(visit("fn")()), {
      canFallBack: visit("canFallBack"),
      onEvent: visit("onEvent"),
      fallback: visit("fallback"),
    });
    const call = track(get(controller.signal));
    await flush(time);
    assertEquals(call, { error: "left" });
    assertEquals(seen, STEPS.slice(0, STEPS.indexOf(step) + 1));
  });
}

Deno.test("abandoned work that rejects later does not run the fallback again", async () => {
  using time = fakeTime();
  const [fn, fallback] = [manual(), spy(() => "spare")];
  const get = guard(fn, { fallback: { fallback }, timeout: 5 });
  assertEquals((await outcomeWithin(time, 5, get())).value, "spare");
  fn.runs[0].reject("late");
  await flush(time);
  assertEquals(fallback.calls.length, 1);
});
