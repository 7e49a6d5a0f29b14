import { AsyncLocalStorage } from "node:async_hooks";
import { assertEquals, assertFalse } from "@std/assert";
import { createSuperseder, inspect } from "@aid/async";
import { advance, fakeTime, flush, hasTimer, setClockBack } from "../support/time.ts";
import { after, first, manual, recorder, spy, track } from "../support/calls.ts";

/** Calls `search` with the time, every `gap` ms up to `end`. Gives the state of each call. */
async function typeInto(search, time, { gap, end }) {
  const calls = [track(search(0))];
  while (Date.now() < end) {
    await advance(time, gap);
    calls.push(track(search(Date.now())));
  }
  return calls;
}

Deno.test("with delay, only the last call of a burst runs, and it answers all", async () => {
  using time = fakeTime();
  const fn = spy(first);
  const onEvent = recorder();
  const calls = await typeInto(createSuperseder(fn, { delay: 100, onEvent }), time, { gap: 99, end: 198 });
  await advance(time, 1_000);
  assertEquals(fn.times, [298]);
  assertEquals(calls, Array(3).fill({ value: 198 }));
  assertEquals(onEvent.types(), ["joined", "joined"]);
});

Deno.test("a delay of 0 gathers the calls of one turn", async () => {
  using time = fakeTime();
  const fn = spy(first);
  const search = createSuperseder(fn, { delay: 0 });
  const calls = ["a", "ab"].map((text) => track(search(text)));
  await advance(time, 1);
  assertEquals(fn.calls, [["ab"]]);
  assertEquals(calls, Array(2).fill({ value: "ab" }));
});

Deno.test("a new call aborts running work at once, and not when its own delay ends", async () => {
  using time = fakeTime();
  const fn = manual();
  const search = createSuperseder(fn, { delay: 100, signalAt: 1 });
  search("a");
  await advance(time, 150);
  search("ab");
  assertEquals(fn.runs.map(({ signal }) => signal.aborted), [true]);
});

Deno.test("when every waiting caller has aborted, nothing is sent and no timer is left", async () => {
  using time = fakeTime();
  const fn = spy();
  const search = createSuperseder(fn, { delay: 100, maxWait: 300 });
  const controllers = [new AbortController(), new AbortController()];
  const calls = controllers.map(({ signal }) => track(search("a", { signal })));
  for (const controller of controllers) controller.abort("left");
  await flush(time);
  assertEquals(calls, Array(2).fill({ error: "left" }));
  assertEquals(inspect(search), [{ guard: "superseder", size: 0 }]);
  assertFalse(hasTimer(time));
  assertEquals(fn.calls, []);
});

Deno.test("when the newest caller leaves during the delay, its work still answers the others", async () => {
  using time = fakeTime();
  const search = createSuperseder((text, init) => `${text} ${init.signal.aborted}`, { delay: 100 });
  const controller = new AbortController();
  const older = track(search("a"));
  track(search("ab", { signal: controller.signal }));
  controller.abort();
  await advance(time, 100);
  assertEquals(older, { value: "ab false" });
});

Deno.test("maxWait starts work while calls keep coming, and leaves it to answer its callers", async () => {
  using time = fakeTime();
  const fn = spy((text) => after(200, text));
  const calls = await typeInto(createSuperseder(fn, { delay: 100, maxWait: 300 }), time, { gap: 40, end: 480 });
  await advance(time, 1_000);
  assertEquals(fn.times, [300, 580]);
  assertEquals(calls, [...Array(8).fill({ value: 280 }), ...Array(5).fill({ value: 480 })]);
});

for (const delay of [100, undefined]) {
  Deno.test(`maxWait answers callers who keep aborting slow work, with a delay of ${delay}`, async () => {
    using time = fakeTime();
    const search = createSuperseder((text) => after(200, text), { delay, maxWait: 400 });
    const calls = await typeInto(search, time, { gap: 150, end: 750 });
    assertEquals(calls.slice(0, 4), [{ value: 300 }, { value: 300 }, { value: 300 }, {}]);
  });
}

Deno.test("work that maxWait started is left alone even if its timer came early by the clock", async () => {
  using time = fakeTime();
  const fn = manual();
  const search = createSuperseder(fn, { delay: 100, maxWait: 50, signalAt: 1 });
  search("a");
  using _lag = setClockBack(1);
  await advance(time, 50);
  search("ab");
  assertFalse(fn.runs[0].signal.aborted);
});

for (const outcome of [{ value: "ab" }, { error: "down" }]) {
  Deno.test(`a burst that is overtaken gets the newer ${Object.keys(outcome)}, and never answers late`, async () => {
    using time = fakeTime();
    const fn = manual();
    const search = createSuperseder(fn, { delay: 100, maxWait: 100, signalAt: 1 });
    const older = track(search("a"));
    await advance(time, 100);
    const newer = track(search("ab"));
    await advance(time, 100);
    if ("value" in outcome) fn.runs[1].resolve(outcome.value);
    else fn.runs[1].reject(outcome.error);
    await flush(time);
    assertEquals({ older, newer }, { older: outcome, newer: outcome });
    assertEquals(fn.runs.map(({ signal }) => signal.aborted), [true, false]);
  });
}

Deno.test("debounced work has the async context and the `this` of the call whose arguments it gets", async () => {
  using time = fakeTime();
  const storage = new AsyncLocalStorage();
  const search = createSuperseder(function (text) {
    return `${text} by ${storage.getStore()} on ${this.box}`;
  }, { delay: 100, maxWait: 50 });
  const older = track(storage.run("ada", () => search.call({ box: 1 }, "a")));
  storage.run("bob", () => search.call({ box: 2 }, "ab"));
  await advance(time, 50);
  assertEquals(older, { value: "ab by bob on 2" });
});

for (const end of ["resolve", "reject"]) {
  Deno.test(`bursts that end in one turn are heard in order, if the older has a signal and does ${end}`, async () => {
    using time = fakeTime();
    const fn = manual();
    const heard = spy();
    const search = createSuperseder(fn, { maxWait: 5 });
    search("a", new AbortController().signal).then(heard, heard);
    await advance(time, 5);
    search("ab").then(heard);
    fn.runs[0][end]("older");
    fn.runs[1].resolve("newer");
    await flush(time);
    assertEquals(heard.calls, [["older"], ["newer"]]);
  });
}

Deno.test("a delay that ends just as maxWait does closes the burst, even if its timer came early", async () => {
  using time = fakeTime();
  const fn = manual();
  const search = createSuperseder(fn, { delay: 50, maxWait: 50, signalAt: 1 });
  search("a");
  using _lag = setClockBack(1);
  await advance(time, 50);
  search("ab");
  assertFalse(fn.runs[0].signal.aborted);
});

Deno.test("an answer that waits for an older burst's callers is superseded by a call that they make", async () => {
  using time = fakeTime();
  const fn = manual();
  const search = createSuperseder(fn, { maxWait: 5 });
  search("a").then(() => search("abc"));
  await advance(time, 5);
  const newer = track(search("ab"));
  fn.runs[0].resolve("for a");
  fn.runs[1].resolve("for ab");
  await flush(time);
  fn.runs[2].resolve("for abc");
  await flush(time);
  assertEquals(newer, { value: "for abc" });
});
