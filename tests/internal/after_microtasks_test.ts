import { assertEquals } from "@std/assert";
import { afterMicrotasks } from "../../src/internal/after_microtasks.ts";
import { replaceGlobal, spy } from "../support/calls.ts";
import { advance, fakeTime, flush } from "../support/time.ts";

/** Calls `afterMicrotasks` as on a runtime that has only these of the globals that it looks for. */
function afterMicrotasksOn({ navigator, process, MessageChannel }, callback) {
  using _navigator = replaceGlobal("navigator", navigator);
  using _process = replaceGlobal("process", process);
  using _channel = replaceGlobal("MessageChannel", MessageChannel);
  afterMicrotasks(callback);
}

function nodeProcess() {
  return { versions: { node: "24.0.0" }, nextTick: spy() };
}

Deno.test("on Node, the end of the microtasks is left to a tick", async () => {
  using time = fakeTime();
  const [process, callback] = [nodeProcess(), spy()];
  afterMicrotasksOn({ process }, callback);
  await flush(time);
  assertEquals(callback.calls.length, 0);
  assertEquals(process.nextTick.calls, [[callback]]);
});

Deno.test("in a Worker, a chain of promises is waited out with neither a tick nor a timer", async () => {
  using time = fakeTime();
  const [process, order] = [nodeProcess(), []];
  afterMicrotasksOn({ navigator: { userAgent: "Cloudflare-Workers" }, process }, () => order.push("callback"));
  for (let turn = 0; turn < 20; turn++) await undefined;
  order.push("chain");
  await flush(time);
  assertEquals(order, ["chain", "callback"]);
  assertEquals(process.nextTick.calls, []);
});

Deno.test("in a browser, the channel that shows the end of the microtasks is closed after its message", () => {
  const port1 = { close: spy() };
  const port2 = { close: spy(), postMessage: spy() };
  const callback = spy();
  class MessageChannel {
    port1 = port1;
    port2 = port2;
  }
  afterMicrotasksOn({ MessageChannel }, callback);
  assertEquals(port2.postMessage.calls.length, 1);
  assertEquals(callback.calls.length, 0);
  port1.onmessage();
  assertEquals(callback.calls.length, 1);
  assertEquals(port1.close.calls.length, 1);
  assertEquals(port2.close.calls.length, 1);
});

Deno.test("with neither ticks nor channels, the end of the microtasks is left to a timer", async () => {
  using time = fakeTime();
  const callback = spy();
  afterMicrotasksOn({}, callback);
  await flush(time);
  assertEquals(callback.calls.length, 0);
  await advance(time);
  assertEquals(callback.times, [0]);
});
