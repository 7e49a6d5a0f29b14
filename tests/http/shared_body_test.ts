import { assert, assertEquals, assertFalse, assertInstanceOf, assertStrictEquals } from "@std/assert";
import { TimeoutError } from "@aid/async";
import { CancelSource } from "../../src/core/cancel_source.ts";
import { createFetch } from "../../src/http/mod.ts";
import { Branch } from "../../src/http/response/branch.ts";
import { SharedBody, withReader } from "../../src/http/response/shared_body.ts";
import { outcome, outcomeWithin, replace, spy, track } from "../support/calls.ts";
import { fakeTime, flush } from "../support/time.ts";
import { A, mock, reply, streaming } from "./support.ts";

const stop = new Error("stop");

/** Shares the body of `source`. `respond` takes a signal and a direct read, both optional. */
function share(source) {
  const takeReader = spy(() => source.body.getReader());
  const request = new CancelSource();
  const body = new SharedBody(takeReader, request);
  const respond = (signal?, direct?) => body.respond(source, signal && { signal }, direct);
  return { body, takeReader, request, respond };
}

/** Replaces `WeakRef` until disposed of. `collect()` empties every reference made so far, and runs no finalizer. */
function fakeWeakRefs() {
  const targets = new Map();
  class FakeWeakRef {
    constructor(target) {
      // The runtime may use weak references of its own.
      if (target instanceof Branch) targets.set(this, target);
      else this.deref = () => target;
    }

    deref() {
      return targets.get(this);
    }
  }
  return { ...replace(globalThis, "WeakRef", FakeWeakRef), collect: () => targets.clear() };
}

/** A branch of a source that has ended, with spies for that source and for the stream's controller. */
function branchAtEnd() {
  const source = { hasEnded: true, read: () => Promise.resolve({ done: true }), leave: spy() };
  const controller = { close: spy(), error: spy() };
  const branch = new Branch(source, {}, undefined);
  branch.start(controller);
  return { branch, source, controller };
}

const readDirectly = (method) => Promise.resolve(`direct ${method}`);

Deno.test("a shared body takes its source's reader at once if it has no direct read", () => {
  const source = reply();
  share(source).respond();
  assert(source.body.locked);
});

Deno.test("a direct read leaves the source's stream alone, even if the body is looked at afterwards", async () => {
  const { respond, takeReader } = share(reply());
  const response = respond(undefined, readDirectly);
  assertEquals(await response.text(), "direct text");
  assert(response.body.locked);
  assertEquals(takeReader.calls.length, 0);
});

Deno.test("looking at the stream of a body gives up its direct read", async () => {
  const { respond, takeReader } = share(reply());
  const response = respond(undefined, readDirectly);
  assertFalse(response.body.locked);
  assertEquals(takeReader.calls.length, 1);
  assertEquals(await response.text(), "body 200");
});

Deno.test("blob() is never read directly, since its type comes from headers that the caller can change", async () => {
  const blob = await share(reply()).respond(undefined, readDirectly).blob();
  assertEquals(await blob.text(), "body 200");
});

Deno.test("a shared body that everybody has left is cancelled once no more callers can come", async () => {
  const source = streaming();
  const { body, respond } = share(source);
  await respond().body.cancel();
  assertFalse(source.released);
  body.seal();
  assert(source.released);
});

Deno.test("the request behind a shared body is aborted only when the last of its callers aborts", () => {
  const { body, respond, request } = share(streaming());
  const [first, last] = [new AbortController(), new AbortController()];
  respond(first.signal);
  respond(last.signal);
  body.seal();
  first.abort();
  assertFalse(request.aborted);
  last.abort(stop);
  assertStrictEquals(request.reason, stop);
});

Deno.test("cancelling a shared body does not abort its request", async () => {
  const source = streaming();
  const { body, respond, request } = share(source);
  const response = respond(new AbortController().signal);
  body.seal();
  await response.body.cancel();
  assert(source.released);
  assertFalse(request.aborted);
});

Deno.test("a stall is reported as its TimeoutError where streams turn that into a plain Error", async () => {
  using time = fakeTime();
  const stalled = await createFetch({ fetch: mock(streaming()), bodyTimeout: 100 })(A);
  const reader = stalled.body.getReader();
  const flatten = (error) => Promise.reject(new Error(error.message));
  const response = withReader(stalled, {
    read: () => reader.read().catch(flatten),
    closed: reader.closed.catch(flatten),
  });
  assertInstanceOf((await outcomeWithin(time, 100, response.text())).error, TimeoutError);
});

Deno.test("a branch closes its stream once, however often it is told of the end", async () => {
  using time = fakeTime();
  const { branch, controller } = branchAtEnd();
  branch.endIfCaughtUp();
  branch.endIfCaughtUp();
  await flush(time);
  assertEquals(controller.close.calls.length, 1);
  assertEquals(controller.error.calls, []);
});

Deno.test("a branch leaves its source once, with the first reason", () => {
  const { branch, source } = branchAtEnd();
  branch.cancel("first");
  branch.fail("second");
  assertEquals(source.leave.calls.map(([, reason]) => reason), ["first"]);
});

Deno.test("where the runtime has no byte streams, a branch asks for none, and still reads nothing ahead", async () => {
  using time = fakeTime();
  using _ = replace(globalThis, "ReadableByteStreamController", undefined);
  assertEquals(branchAtEnd().branch.type, undefined);
  const source = streaming();
  share(source).respond();
  await flush(time);
  assertEquals(source.pulls, 0);
});

Deno.test("an abort reaches a body where the runtime has no WeakRef", async () => {
  const controller = new AbortController();
  const { respond } = share(streaming());
  using _ = replace(globalThis, "WeakRef", undefined);
  const reading = outcome(respond(controller.signal).body.getReader().read());
  controller.abort(stop);
  assertStrictEquals((await reading).error, stop);
});

Deno.test("a lease does not keep its branch from being collected", () => {
  using weakRefs = fakeWeakRefs();
  const { branch } = branchAtEnd();
  assertStrictEquals(branch.lease.branch, branch);
  weakRefs.collect();
  assertEquals(branch.lease.branch, undefined);
});

Deno.test("an abort skips a collected branch whose finalizer has not run, and reaches the others", async () => {
  using time = fakeTime();
  using weakRefs = fakeWeakRefs();
  const controller = new AbortController();
  const { respond } = share(streaming());
  respond(controller.signal);
  weakRefs.collect();
  const closed = track(respond(controller.signal).body.getReader().closed);
  controller.abort(stop);
  await flush(time);
  assertStrictEquals(closed.error, stop);
});

Deno.test("the end of a body skips a collected branch whose finalizer has not run, and reaches the others", async () => {
  using time = fakeTime();
  using weakRefs = fakeWeakRefs();
  const source = streaming();
  const { respond } = share(source);
  respond();
  weakRefs.collect();
  const closed = track(respond().body.getReader().closed);
  source.feed.close();
  await flush(time);
  assertEquals(closed, { value: undefined });
});
