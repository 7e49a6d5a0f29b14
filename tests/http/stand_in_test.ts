import { assert, assertEquals, assertFalse, assertInstanceOf, assertStrictEquals } from "@std/assert";
import { stallOf, withBody } from "../../src/http/response/stand_in.ts";
import { spy } from "../support/calls.ts";
import { nodeStreaming } from "./fake_node_fetch.ts";
import { A, reply } from "./support.ts";

function head(fields = {}) {
  const usual = { url: A, redirected: false, type: "basic", status: 200, statusText: "OK", ok: true };
  return { ...usual, headers: new Headers(), ...fields };
}

function fakeOwner(stall?) {
  return { onStreamWanted: spy(), stall: () => stall, readWhole: (method) => Promise.resolve(`owner's ${method}`) };
}

/** A property as an API such as `Cache.put` sees it, which bypasses the stand-in's getters. */
function underlying(response, name) {
  return Reflect.get(Response.prototype, name, response);
}

Deno.test("an API that bypasses a stand-in's getters sees its status, or 500 for one past 599", () => {
  for (const [status, seen] of [[404, 404], [599, 599], [600, 500]]) {
    assertEquals(underlying(withBody(head({ status }), null), "status"), seen);
  }
});

Deno.test("an API that bypasses a stand-in's getters sees its statusText, or none if Response refuses it", () => {
  for (const [statusText, seen] of [["Not Here", "Not Here"], ["Snow ☃ Day", ""]]) {
    assertEquals(underlying(withBody(head({ statusText }), null), "statusText"), seen);
  }
});

Deno.test("each method that reads the whole body of a stand-in goes through its owner", async () => {
  // Older runtimes have no `bytes`.
  const methods = ["arrayBuffer", "blob", "bytes", "formData", "json", "text"].filter((name) => name in reply());
  for (const method of methods) {
    assertEquals(await withBody(head(), reply().body, fakeOwner())[method](), `owner's ${method}`);
  }
});

Deno.test("a stand-in has only the reading methods that its class has, so feature tests stay true", async () => {
  const response = withBody(nodeStreaming(), reply().body, fakeOwner());
  assertEquals(await response.buffer(), "owner's buffer");
  assertFalse("formData" in response);
  assertFalse("buffer" in withBody(head(), null));
});

Deno.test("the owner of a stand-in hears when its stream is handed out or cloned", () => {
  const owner = fakeOwner();
  const response = withBody(nodeStreaming(), reply().body, owner);
  assertEquals(owner.onStreamWanted.calls.length, 0);
  assert(response.body);
  assertEquals(owner.onStreamWanted.calls.length, 1);
  response.clone();
  assert(owner.onStreamWanted.calls.length > 1);
});

Deno.test("a stand-in with no owner can be cloned and read", async () => {
  for (const model of [head(), nodeStreaming()]) {
    const response = withBody(model, reply().body);
    assertEquals(await response.clone().text(), "body 200");
    assertEquals(await response.text(), "body 200");
  }
});

Deno.test("a stand-in shows what its model has and no constructor takes", () => {
  const model = Object.assign(nodeStreaming(), { redirected: true });
  assertEquals(withBody(model, reply().body).redirected, true);
});

Deno.test("the getters of a stand-in can be listed and spied on, as those of a Response can", () => {
  const prototype = Object.getPrototypeOf(withBody(nodeStreaming(), reply().body));
  const { enumerable, configurable } = Object.getOwnPropertyDescriptor(prototype, "status");
  assertEquals({ enumerable, configurable }, { enumerable: true, configurable: true });
});

Deno.test("the stand-ins of one class share a prototype", () => {
  const model = nodeStreaming();
  const [one, other] = [withBody(model, reply().body), withBody(model, reply().body)];
  assertInstanceOf(one, model.constructor);
  assertStrictEquals(Object.getPrototypeOf(one), Object.getPrototypeOf(other));
});

Deno.test("a stand-in with no body is a standard Response, even for node-fetch", () => {
  const response = withBody(nodeStreaming({ status: 204 }), null);
  assertInstanceOf(response, Response);
  assertEquals(response.body, null);
});

Deno.test("only a stand-in whose owner has stalled reports a stall", () => {
  const stall = new Error("stalled");
  assertStrictEquals(stallOf(withBody(head(), null, fakeOwner(stall))), stall);
  assertEquals(stallOf(withBody(head(), null)), undefined);
  assertEquals(stallOf(reply()), undefined);
});
