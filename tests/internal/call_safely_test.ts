import { assertEquals } from "@std/assert";
import { callSafely } from "../../src/internal/call_safely.ts";
import { replace, spy } from "../support/calls.ts";

Deno.test("a synchronous hook is called with its arguments, and costs no promise", () => {
  const [hook, resolve] = [spy(() => ({ logged: true })), spy(Promise.resolve)];
  using _resolve = replace(Promise, "resolve", resolve);
  callSafely(hook, "event");
  assertEquals(hook.calls, [["event"]]);
  assertEquals(resolve.calls, []);
});
