import { assertEquals } from "@std/assert";
import { createSuperseder, inspect } from "@aid/async";
import { fakeTime, flush } from "../support/time.ts";
import { first, hang, manual, outcome, recorder, throwing, track } from "../support/calls.ts";

Deno.test("a superseder runs every call, and gives all callers the newest outcome", async () => {
  using time = fakeTime();
  const fn = manual();
  const search = createSuperseder(fn);
  const calls = ["a", "ab", "abc"].map((text) => track(search(text)));
  fn.runs[0].resolve("a");
  fn.runs[1].reject("ab");
  await flush(time);
  assertEquals(calls, [{}, {}, {}]);
  fn.runs[2].resolve("abc");
  await flush(time);
  assertEquals(calls, Array(3).fill({ value: "abc" }));
  assertEquals(inspect(search), [{ guard: "superseder", size: 0 }]);
});

Deno.test("a superseder aborts older work under the same key only", () => {
  const fn = manual();
  const onEvent = recorder();
  const search = createSuperseder(fn, { keyFn: first, signalAt: 1, onEvent });
  for (const key of "aba") search(key);
  assertEquals(fn.runs.map(({ signal }) => signal.reason?.name), ["AbortError", undefined, undefined]);
  assertEquals(onEvent.events, [{ type: "joined", guard: "superseder", key: "a" }]);
  assertEquals(inspect(search)[0].size, 2);
});

Deno.test("a synchronous throw in the newest call reaches the earlier callers", async () => {
  const search = createSuperseder((work) => work());
  const calls = [search(hang), search(throwing("bug"))];
  assertEquals(await Promise.all(calls.map(outcome)), [{ error: "bug" }, { error: "bug" }]);
});

Deno.test("the newest caller's abort rejects that caller alone", async () => {
  const fn = manual();
  const search = createSuperseder(fn);
  const controller = new AbortController();
  const older = search("a");
  const newest = outcome(search("ab", controller.signal));
  controller.abort("left");
  assertEquals(await newest, { error: "left" });
  assertEquals(fn.runs[1].signal.aborted, false);
  fn.runs[1].resolve("ab");
  assertEquals(await older, "ab");
});

Deno.test("a call made by an abort listener is newer than the one that caused the abort", async () => {
  const fn = manual();
  const search = createSuperseder(fn, { signalAt: 1 });
  const calls = [search("a")];
  fn.runs[0].signal.addEventListener("abort", () => calls.push(search("c")));
  calls.push(search("b"));
  assertEquals(fn.runs.map(({ args }) => args[0]), ["a", "c"]);
  fn.runs[1].resolve("c");
  assertEquals(await Promise.all(calls), ["c", "c", "c"]);
});
