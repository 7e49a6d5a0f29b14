/** Which kind of body a message has, whether it is free, and how it is released. */

import { assert, assertEquals, assertFalse, assertThrows } from "@std/assert";
import { cancel, checkChunk, hasBody, isStream, isStreamed, isTaken, release } from "../../src/http/response/body.ts";
import { outcome, replace } from "../support/calls.ts";
import { nodeStreaming } from "./fake_node_fetch.ts";
import { streaming } from "./support.ts";

Deno.test("a ReadableStream of another realm is known by its tag", () => {
  assert(isStream({ [Symbol.toStringTag]: "ReadableStream" }));
  assertFalse(isStream({ getReader() {} }));
});

Deno.test("a Node stream counts as a streamed body only where the runtime has standard streams", () => {
  const response = nodeStreaming();
  assert(isStreamed(response));
  using _ = replace(globalThis, "ReadableStream", undefined);
  assertFalse(isStreamed(response));
});

Deno.test("a response of node-fetch has a body to free even if its status allows none", () => {
  assert(hasBody(nodeStreaming({ status: 204 })));
});

Deno.test("a standard body is taken as soon as it has a reader", () => {
  const response = streaming();
  assertFalse(isTaken(response));
  response.body.getReader();
  assert(isTaken(response));
});

Deno.test("a Node stream is taken once it flows, and stays so while it is paused", () => {
  const response = nodeStreaming();
  assertFalse(isTaken(response));
  response.body.on("data", () => {});
  assert(isTaken(response));
  response.body.pause();
  assert(isTaken(response));
});

Deno.test("releasing a response destroys its Node stream, unless somebody is reading that", () => {
  const [idle, read] = [nodeStreaming(), nodeStreaming()];
  read.body.on("data", () => {});
  release(idle);
  release(read);
  assert(idle.body.destroyed);
  assertFalse(read.body.destroyed);
});

Deno.test("a missing response or body can be released, since a fetch of the user's may give anything", async () => {
  assertEquals(release(undefined), undefined);
  assertEquals(await outcome(cancel(null)), { value: undefined });
});

Deno.test("the error for a chunk that is not bytes says where it was found", () => {
  assertThrows(() => checkChunk("text"), TypeError, "A chunk of a response body must be a Uint8Array");
});
