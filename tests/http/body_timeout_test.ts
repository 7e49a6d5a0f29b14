import { assertEquals, assertInstanceOf, assertRejects, assertStrictEquals } from "@std/assert";
import { TimeoutError } from "../../mod.ts";
import { createFetch } from "../../src/http/mod.ts";
import { outcome, outcomeWithin, recorder } from "../support/calls.ts";
import { advance, fakeTime, hasTimer } from "../support/time.ts";
import { A, bytes, half, mock, serve, streaming, textOf, until, watchedSignal } from "./support.ts";

Deno.test("bodyTimeout fails a read that waits too long, cancels the body, and says so", async () => {
  using time = fakeTime();
  for (const init of [{}, { signal: new AbortController().signal }]) {
    const [source, onEvent, start] = [streaming(), recorder(), Date.now()];
    const fetch = mock(source);
    const response = await createFetch({ fetch, bodyTimeout: 100, name: "api", onEvent })(A, init);
    setTimeout(() => source.feed.enqueue(bytes("half")), 99);
    const { error, at } = await outcomeWithin(time, 1_000, response.text());
    assertInstanceOf(error, TimeoutError);
    assertEquals(error.message, "api: Timed out after 100 ms (bodyTimeout)");
    assertEquals(at - start, 199);
    assertEquals(onEvent.events, [{ type: "timeout", guard: "timekeeper", name: "api", timeout: 100 }]);
    assertEquals(source.released, true);
    assertEquals(fetch.calls.length, 1);
  }
  assertEquals(hasTimer(time), false);
});

Deno.test("a slow reader is no stall, and no timer runs while nobody reads", async () => {
  using time = fakeTime();
  const source = streaming();
  const reader = (await createFetch({ fetch: mock(source), bodyTimeout: 100 })(A)).body.getReader();
  for (const text of ["one", "two"]) {
    await advance(time, 1_000);
    assertEquals(hasTimer(time), false);
    setTimeout(() => source.feed.enqueue(bytes(text)), 99);
    assertEquals(textOf((await outcomeWithin(time, 99, reader.read())).value.value), text);
  }
  source.feed.close();
  assertEquals((await reader.read()).done, true);
  assertEquals(hasTimer(time), false);
});

Deno.test("a stall rejects reader.closed too, and every caller that shares the body", async () => {
  using time = fakeTime();
  const guarded = createFetch({ fetch: mock(streaming()), bodyTimeout: 100, dedupe: true });
  const [first, second] = await Promise.all([guarded(A), guarded(A)]);
  const ends = [first.clone().text(), first.text(), second.body.getReader().closed].map(outcome);
  const { value, at } = await outcomeWithin(time, 1_000, Promise.all(ends));
  assertEquals(value.map(({ error }) => error.code), ["TIMED_OUT", "TIMED_OUT", "TIMED_OUT"]);
  assertEquals(at, 100);
});

Deno.test("an abort or a cancel during a read stops its timer", async () => {
  using time = fakeTime();
  const { signal, abort } = watchedSignal();
  const guarded = createFetch({ fetch: mock(() => Promise.resolve(streaming())), bodyTimeout: 100 });
  const aborted = outcome((await guarded(A, { signal })).text());
  const reader = (await guarded(A)).body.getReader();
  const cancelled = reader.read();
  await advance(time, 50);
  abort("stop");
  await reader.cancel();
  await advance(time);
  assertEquals(await aborted, { error: "stop" });
  assertEquals((await cancelled).done, true);
  assertEquals(hasTimer(time), false);
});

Deno.test("bodyTimeout ends a predicate that reads a clone of a stalled body", async () => {
  using time = fakeTime();
  const source = streaming();
  const isBadResult = async (response) => await response.clone().text() === "busy";
  const call = createFetch({ fetch: mock(source), bodyTimeout: 100, retry: { isBadResult } })(A);
  assertInstanceOf((await outcomeWithin(time, 100, call)).error, TimeoutError);
  assertEquals(source.released, true);
});

Deno.test("with a bodyTimeout of Infinity, or no body, the caller gets the runtime's own response", async () => {
  for (const [bodyTimeout, source] of [[Infinity, streaming()], [100, new Response(null, { status: 204 })]]) {
    assertStrictEquals(await createFetch({ fetch: mock(source), bodyTimeout })(A), source);
  }
});

Deno.test("over HTTP, bodyTimeout ends every call whose body stalls, and closes its connection", async () => {
  await using server = await serve(half(200));
  const guarded = createFetch({ timeout: 60_000, deadline: 60_000, bodyTimeout: 50 });
  await Promise.all(Array.from({ length: 20 }, async (_, index) => {
    const response = await guarded(server.url, index % 2 ? {} : { signal: new AbortController().signal });
    await assertRejects(() => response.text(), TimeoutError);
  }));
  await until(() => server.seen.every(({ closed }) => closed));
  assertEquals(server.seen.length, 20);
});
