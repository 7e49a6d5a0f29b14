/** Who releases a response, and how it is handed to its callers. */

import { assert, assertEquals, assertFalse, assertStrictEquals } from "@std/assert";
import { CancelSource } from "../../src/core/cancel_source.ts";
import { createFetch } from "../../src/http/mod.ts";
import { allowsDirectRead, directRead } from "../../src/http/response/direct_read.ts";
import { Exchange } from "../../src/http/response/exchange.ts";
import { isBeingJudged, trackJudging } from "../../src/http/response/judging.ts";
import { hang, replaceGlobal, spy, track } from "../support/calls.ts";
import { fakeTime, flush } from "../support/time.ts";
import { A, mock, reply, streaming } from "./support.ts";

const NO_SIGNAL = { source: undefined, allowsDirectRead: false };

/** A response that has a URL, as those of a real `fetch` do, and whose own `text` is `text`. */
function fetchedResponse(text) {
  return Object.defineProperties(reply(), { url: { value: A }, text: { value: text } });
}

Deno.test("an exchange releases a response once, even if it is discarded after the last caller has left", () => {
  const response = { body: { cancel: spy() } };
  const exchange = new Exchange();
  exchange.hold(response, NO_SIGNAL);
  exchange.leave();
  exchange.discard({ status: "fulfilled", value: response });
  assertEquals(response.body.cancel.calls.length, 1);
});

Deno.test("an exchange releases a response that is still being judged, though its request has no signal", () => {
  const response = streaming();
  const exchange = new Exchange();
  exchange.hold(response, NO_SIGNAL);
  trackJudging(hang)(response);
  exchange.leave();
  assert(response.released);
});

Deno.test("a response is being judged only while the promise of a predicate is pending", async () => {
  const response = reply();
  const verdict = trackJudging(() => Promise.resolve(true))(response);
  assert(isBeingJudged(response));
  assertEquals(await verdict, true);
  assertFalse(isBeingJudged(response));
});

Deno.test("a predicate that answers at once is not made asynchronous by being tracked", () => {
  const response = reply();
  assertStrictEquals(trackJudging(() => true)(response), true);
  assertFalse(isBeingJudged(response));
});

Deno.test("callers who share a mock response that has no clone each get that mock", async () => {
  const response = { status: 200, headers: new Headers() };
  const guarded = createFetch({ fetch: mock(response), dedupe: true });
  for (const answer of await Promise.all([guarded(A), guarded(A)])) assertStrictEquals(answer, response);
});

Deno.test("a lone caller with a signal reads the runtime's own response, where the connection allows it", async () => {
  for (const [allowsDirectRead, expected] of [[true, "direct"], [false, "body 200"]]) {
    const response = fetchedResponse(() => Promise.resolve("direct"));
    const exchange = new Exchange();
    exchange.hold(response, { source: new CancelSource(), allowsDirectRead });
    assertEquals(await exchange.deliver(response, { signal: new AbortController().signal }).text(), expected);
  }
});

Deno.test("only Deno and Bun allow a direct read", () => {
  const allowed = { "Deno/2.1.0": true, "Bun/1.2.0": true, "Node.js/24": false, "Mozilla/5.0 NotBun/1.0": false };
  for (const [userAgent, expected] of Object.entries(allowed)) {
    using _ = replaceGlobal("navigator", { userAgent });
    assertEquals(allowsDirectRead(), expected, userAgent);
  }
});

Deno.test("a mock's response, which has no URL, gets no direct read", () => {
  assertEquals(directRead(reply(), new CancelSource(), { signal: new AbortController().signal }), undefined);
});

Deno.test("an abort fails a direct read with its reason, without waiting for the runtime", async () => {
  using time = fakeTime();
  const [request, controller] = [new CancelSource(), new AbortController()];
  const reading = track(directRead(fetchedResponse(hang), request, { signal: controller.signal })("text"));
  controller.abort("stop");
  await flush(time);
  assertEquals(reading, { error: "stop" });
  assertEquals(request.reason, "stop");
});
