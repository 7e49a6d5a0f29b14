import { hof, simple } from "@aid/async/compat/async-await-utils";
import * as hofEntry from "@aid/async/compat/async-await-utils/hof";
import * as simpleEntry from "@aid/async/compat/async-await-utils/simple";
import { assertEquals, assertFalse, assertInstanceOf, assertStrictEquals } from "@std/assert";
import { advance, fakeTime, hasTimer } from "../support/time.ts";
import { after, counter, outcome, outcomeWithin, replace, spy, throwing } from "../support/calls.ts";

const { guarded, resilient, resilientTimed, reuseInFlight, throttled, timed } = hof;

Deno.test("the hof and simple namespaces hold the functions of their entry points", () => {
  for (const [namespace, entry] of [[hof, hofEntry], [simple, simpleEntry]]) {
    for (const name of Object.keys(namespace)) assertStrictEquals(namespace[name], entry[name]);
  }
  assertEquals(Object.keys(hof).length, 6);
  assertEquals(Object.keys(simple).length, 2);
});

Deno.test("guarded, resilient, timed and resilientTimed use context as this", async () => {
  const context = {};
  for (const wrap of [guarded, resilient, timed, resilientTimed]) {
    const wrapper = wrap(function () {
      return this;
    }, { context });
    assertStrictEquals(await wrapper(), context);
  }
});

Deno.test("guarded logs the stack and then each other property to console.error", async () => {
  const wrapper = guarded((error) => Promise.reject(error));
  const log = spy();
  using _ = replace(console, "error", log);
  const error = Object.assign(new Error("down"), { status: 503, tag: Symbol("t"), bare: Object.create(null) });
  assertStrictEquals((await outcome(wrapper(error))).error, error);
  assertEquals(log.calls, [[error.stack], ["status = 503"], ["tag = Symbol(t)"], ["bare = [object Object]"]]);
});

Deno.test("guarded logs a reason that is no Error whole, and a stack only once", async () => {
  const cases = [
    ["down", ["down"]],
    [undefined, [undefined]],
    [{ code: 1 }, [{ code: 1 }, "code = 1"]],
    [{ stack: "trace" }, ["trace"]],
  ];
  for (const [error, lines] of cases) {
    const log = spy();
    assertEquals(await outcome(guarded(throwing(error), { log })()), { error });
    assertEquals(log.calls.flat(), lines);
  }
});

Deno.test("guarded passes the failure on even when log throws", async () => {
  assertEquals(await outcome(guarded(throwing("down"), { log: throwing("broken") })()), { error: "down" });
});

Deno.test("execute calls at once with its arguments, and logs only a failure", async () => {
  const log = spy();
  using _ = replace(console, "error", log);
  const fn = spy((a, b) => a + b);
  const sum = simple.execute(fn, 1, 2);
  assertEquals(fn.calls, [[1, 2]]);
  assertEquals(await sum, 3);
  assertEquals(await outcome(simple.execute(throwing("down"))), { error: "down" });
  assertEquals(log.calls, [["down"]]);
});

Deno.test("simple.sleep resolves to undefined after its delay", async () => {
  using time = fakeTime();
  assertEquals(await outcomeWithin(time, 100, simple.sleep(50)), { value: undefined, at: 50 });
});

Deno.test("resilient makes four attempts with no timer, and reports every failure", async () => {
  using _ = fakeTime();
  let attempts = 0;
  const { error } = await outcome(resilient(() => Promise.reject(new Error(`down ${++attempts}`)))());
  assertInstanceOf(error, Error);
  assertEquals(error.name, "ResilientPromiseFailed");
  assertEquals(error.message, "Resilient promise resolution failed after 3: first of 4 errors: down 1");
  assertEquals(error.jse_info, { task: "promise resolution", maxAttempts: 3 });
  assertEquals(error.cause().name, "MultiError");
  assertEquals(error.cause().errors().map(({ message }) => message), ["down 1", "down 2", "down 3", "down 4"]);
});

Deno.test("resilient retries a synchronous throw and stops at the first success", async () => {
  const fn = spy((value) => fn.calls.length < 3 ? throwing("down")() : value);
  assertEquals(await resilient(fn, { attempts: 5 })("sent"), "sent");
  assertEquals(fn.calls.length, 3);
});

Deno.test("resilient takes 0 attempts, any reason, and a task with % in it", async () => {
  for (const reason of ["down", undefined]) {
    const { error } = await outcome(resilient(throwing(reason), { attempts: 0, task: "100%s" })());
    assertEquals(error.message, `Resilient 100%s failed after 0: first of 1 errors: ${reason}`);
    assertEquals(error.cause().errors(), [reason]);
  }
});

Deno.test("timed rejects with a plain Error after 1,000 ms, or after timeout", async () => {
  const cases = [[undefined, "promise resolution", 1_000], [{ timeout: 50, task: "upload" }, "upload", 50]];
  for (const [options, task, ms] of cases) {
    using time = fakeTime();
    const { error, at } = await outcomeWithin(time, 3_000, timed(after, options)(2_000));
    assertEquals(error.constructor, Error);
    assertEquals(error.name, "Error");
    assertEquals(error.message, `${task} timed out`);
    assertEquals(at, ms);
  }
});

Deno.test("resilientTimed limits each attempt, and gives both parts the task", async () => {
  using time = fakeTime();
  const call = resilientTimed(() => new Promise(() => {}), { attempts: 2, timeout: 100, task: "upload" })();
  const { error, at } = await outcomeWithin(time, 1_000, call);
  assertEquals(error.message, "Resilient upload failed after 2: first of 3 errors: upload timed out");
  assertEquals(at, 300);
});

Deno.test("reuseInFlight returns the identical promise until it settles", async () => {
  const load = reuseInFlight(counter());
  const first = load("a");
  assertStrictEquals(load("a"), first);
  assertEquals([await first, await load("a")], [1, 2]);
});

Deno.test("reuseInFlight gives createKey the array of arguments, and compares its keys as strings", async () => {
  const createKey = spy(([key]) => key);
  const load = reuseInFlight(counter(), { createKey });
  const keys = [1, "1", [1], undefined, "undefined", Symbol("s"), Symbol("s")];
  assertEquals(await Promise.all(keys.map((key) => load(key, "more"))), [1, 1, 1, 2, 2, 3, 4]);
  assertEquals(createKey.calls[0], [[1, "more"]]);
});

Deno.test("reuseInFlight drops a lone undefined, with a warning, only when asked to", async () => {
  const warn = spy();
  using _ = replace(console, "warn", warn);
  const strict = reuseInFlight(counter());
  assertEquals(await Promise.all([strict(undefined), strict()]), [1, 2]);
  assertEquals(warn.calls.length, 0);
  const fn = spy(counter());
  const load = reuseInFlight(fn, { ignoreSingleUndefined: true });
  assertEquals(await Promise.all([load(undefined), load(), load(null), load(undefined, undefined)]), [1, 1, 2, 3]);
  assertEquals(fn.calls[0], []);
  assertEquals(warn.calls.length, 1);
});

Deno.test("throttled runs batches of 100, never synchronously, and logs nothing", async () => {
  using time = fakeTime();
  const log = spy();
  using _ = replace(console, "log", log);
  for (const options of [undefined, { batchSize: 0 }]) {
    const fn = spy(() => after(10));
    const run = throttled(fn, options);
    for (let call = 0; call < 101; call++) run();
    assertEquals(fn.calls.length, 0);
    await advance(time, 9);
    assertEquals(fn.calls.length, 100);
    await advance(time, 11);
    assertEquals(fn.calls.length, 101);
  }
  assertEquals(log.calls, []);
});

Deno.test("throttled waits for the slowest call of a batch", async () => {
  using time = fakeTime();
  const fn = spy(after);
  const run = throttled(fn, { batchSize: 2 });
  await outcomeWithin(time, 500, Promise.all([10, 100, 10, 20, 10].map((ms) => run(ms))));
  assertEquals(fn.times, [0, 0, 100, 100, 120]);
});

Deno.test("throttled waits for delay before every batch, the first too, and logs the count", async () => {
  using time = fakeTime();
  const log = spy();
  const run = throttled(() => after(100), { batchSize: 2, delay: 100, log });
  assertFalse(hasTimer(time));
  assertEquals((await outcomeWithin(time, 1_000, Promise.all(Array.from({ length: 6 }, run)))).at, 600);
  assertEquals(log.calls, [["Completed 0"], ["Completed 2"], ["Completed 4"]]);
});

Deno.test("throttled counts its batches over all calls, however far apart", async () => {
  using time = fakeTime();
  const fn = spy();
  const run = throttled(fn, { batchSize: 2, delay: 10 });
  for (let call = 0; call < 3; call++) await outcomeWithin(time, 100, run());
  assertEquals(fn.times, [10, 100, 210]);
});

Deno.test("throttled goes on after a failure, once the rest of that batch has settled", async () => {
  using time = fakeTime();
  const run = throttled((task) => task(), { batchSize: 2, log: throwing("broken") });
  const tasks = [() => Promise.reject("down"), () => after(50, "slow"), () => Date.now()];
  const { value } = await outcomeWithin(time, 100, Promise.all(tasks.map((task) => outcome(run(task)))));
  assertEquals(value, [{ error: "down" }, { value: "slow" }, { value: 50 }]);
});
