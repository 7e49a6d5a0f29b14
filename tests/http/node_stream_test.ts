import { assert, assertEquals, assertFalse, assertStrictEquals } from "@std/assert";
import { PassThrough, Readable } from "node:stream";
import { destroyStream, isNodeStream, NodeBody, toWebStream } from "../../src/http/response/node_stream.ts";
import { outcome, spy, throwing, track } from "../support/calls.ts";
import { fakeTime, flush } from "../support/time.ts";
import { bytes, reply, streaming, textOf } from "./support.ts";

const reset = new Error("reset");

/** The `NodeBody` of a response's body, with a spy that hears of its stream's errors. */
function nodeBodyOf(response) {
  const body = new NodeBody(response.body, new PassThrough());
  const onError = spy();
  body.stream.on("error", onError);
  return { body, stream: body.stream, onError };
}

async function readAll(stream) {
  let text = "";
  for await (const chunk of stream) text += textOf(chunk);
  return text;
}

Deno.test("a stream of Node's is told from other bodies by having both _read and destroy", () => {
  assert(isNodeStream(new PassThrough()));
  for (const other of [null, "text", new ReadableStream(), { _read() {} }, { destroy() {} }]) {
    assertFalse(isNodeStream(other));
  }
});

Deno.test("destroying a Node stream destroys the chain that is piped into it", async () => {
  using time = fakeTime();
  const [socket, decoder, body] = [new PassThrough(), new PassThrough(), new PassThrough()];
  socket.pipe(decoder).pipe(body);
  destroyStream(body);
  await flush(time);
  assert(body.destroyed);
  assert(decoder.destroyed);
  assert(socket.destroyed);
});

Deno.test("destroying a Node stream spares a source that also feeds another", async () => {
  using time = fakeTime();
  const [socket, body, clone] = [new PassThrough(), new PassThrough(), new PassThrough()];
  socket.pipe(body);
  socket.pipe(clone);
  destroyStream(body);
  await flush(time);
  assertFalse(socket.destroyed);
});

Deno.test("a late error on a destroyed Node stream is handled, so it cannot crash the process", () => {
  const body = new PassThrough();
  destroyStream(body);
  const wasHandled = body.emit("error", reset);
  assert(wasHandled);
});

Deno.test("a standard stream over a Node stream gives its chunks and then ends", async () => {
  const reader = toWebStream(Readable.from([bytes("one"), bytes("two")])).getReader();
  assertEquals(textOf((await reader.read()).value), "one");
  assertEquals(textOf((await reader.read()).value), "two");
  assert((await reader.read()).done);
});

Deno.test("a standard stream leaves its Node stream unread until asked, and a cancel destroys it", async () => {
  using time = fakeTime();
  const read = spy();
  const source = new Readable({ read });
  const stream = toWebStream(source);
  await flush(time);
  assertEquals(read.calls.length, 0);
  await stream.cancel();
  assert(source.destroyed);
});

Deno.test("the error of a Node stream reaches the standard stream with no read pending", async () => {
  using time = fakeTime();
  const source = new PassThrough();
  const closed = track(toWebStream(source).getReader().closed);
  source.destroy(reset);
  await flush(time);
  assertStrictEquals(closed.error, reset);
});

Deno.test("a NodeBody gives the bytes of its source, and reads none ahead", async () => {
  using time = fakeTime();
  const source = streaming();
  const { stream } = nodeBodyOf(source);
  await flush(time);
  assertEquals(source.pulls, 0);
  const text = readAll(stream);
  source.feed.enqueue(bytes("one "));
  source.feed.enqueue(bytes("two"));
  source.feed.close();
  assertEquals(await text, "one two");
});

Deno.test("destroying a NodeBody cancels its source, and emits the error", async () => {
  using time = fakeTime();
  const source = streaming();
  const { stream, onError } = nodeBodyOf(source);
  stream.destroy(reset);
  await flush(time);
  assert(source.released);
  assertEquals(onError.calls, [[reset]]);
});

Deno.test("a NodeBody emits the error of its source with no read pending", async () => {
  using time = fakeTime();
  const source = streaming();
  const { onError } = nodeBodyOf(source);
  source.feed.error(reset);
  await flush(time);
  assertEquals(onError.calls, [[reset]]);
});

Deno.test("a data listener that throws fails its NodeBody, and leaves no unhandled rejection", async () => {
  using time = fakeTime();
  const source = streaming();
  const { stream, onError } = nodeBodyOf(source);
  stream.on("data", throwing(reset));
  await flush(time);
  source.feed.enqueue(bytes("one"));
  await flush(time);
  assertEquals(onError.calls, [[reset]]);
});

Deno.test("a NodeBody that is teed stays whole, and the copy can be read first", async () => {
  const { body, stream } = nodeBodyOf(reply());
  assertEquals(await new Response(body.tee()).text(), "body 200");
  assertEquals(await outcome(readAll(stream)), { value: "body 200" });
});
