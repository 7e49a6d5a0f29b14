import { assertEquals, assertLessOrEqual } from "@std/assert";
import { releaseAsyncContext, releaseStackFrames } from "../../src/internal/retention.ts";

/** Makes objects that add their names to `read` when their stacks are read, which is what frees the frames. */
function watchStacks() {
  const read = [];
  const watch = (name, object) => Object.defineProperty(object, "stack", { get: () => void read.push(name) });
  return { read, watch, error: (name, fields = {}) => watch(name, Object.assign(new Error(name), fields)) };
}

Deno.test("the frames of an error, its causes and the errors that it aggregates are all released", () => {
  const { read, error } = watchStacks();
  const errors = [error("first"), error("second", { cause: error("root") })];
  releaseStackFrames(error("outer", { cause: error("aggregate", { errors }) }));
  assertEquals(read, ["outer", "aggregate", "first", "second", "root"]);
});

Deno.test("the stack of what is no error is not read, be it thrown or a cause", () => {
  const { read, watch, error } = watchStacks();
  releaseStackFrames(watch("thrown record", {}));
  releaseStackFrames(error("error", { cause: watch("record as cause", {}) }));
  assertEquals(read, ["error"]);
});

Deno.test("errors that cause each other are released once each", () => {
  const { read, error } = watchStacks();
  const first = error("first");
  first.cause = error("second", { cause: first });
  releaseStackFrames(first);
  assertEquals(read, ["first", "second"]);
});

Deno.test("an endless chain of causes is followed for at most 1,000 errors", () => {
  const { read, watch } = watchStacks();
  const endless = () => watch("link", Object.create(Error.prototype, { cause: { get: endless } }));
  releaseStackFrames(endless());
  assertLessOrEqual(read.length, 1_000);
});

Deno.test("a promise lets go of every AsyncLocalStorage store, and keeps its other symbols", () => {
  const [request, trace, id] = [Symbol("kResourceStore"), Symbol("kResourceStore"), Symbol("async_id_symbol")];
  const promise = Object.assign(Promise.resolve(), { [request]: "request", [trace]: "trace", [id]: 7 });
  releaseAsyncContext(promise);
  assertEquals(promise[request], undefined);
  assertEquals(promise[trace], undefined);
  assertEquals(promise[id], 7);
});
