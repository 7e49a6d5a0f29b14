import { assertEquals, assertStrictEquals } from "@std/assert";
import { createFetch } from "../../src/http/mod.ts";
import { outcomeWithin } from "../support/calls.ts";
import { advance, fakeTime, hasTimer } from "../support/time.ts";
import { A, deaf, mock, reply, slow, stall, watchedSignal } from "./support.ts";

const down = new TypeError("fetch failed");
const keyed = { method: "POST", headers: { "idempotency-key": "1" } };

function hedged(fetch, options = {}) {
  return createFetch({ fetch, retry: false, hedge: { delay: 10 }, ...options });
}

Deno.test("a hedge that wins aborts the slow attempt, and stays readable", async () => {
  using time = fakeTime();
  const fetch = mock(stall, slow(5, 200));
  const { value, at } = await outcomeWithin(time, 100, hedged(fetch)(A));
  assertEquals(await value.text(), "body 200");
  assertEquals(at, 15);
  assertEquals(fetch.calls.map(([, { signal }]) => signal.aborted), [true, false]);
  assertEquals(hasTimer(time), false);
});

Deno.test("a hedge's quick bad response does not beat a running attempt, and is released", async () => {
  using time = fakeTime();
  for (const status of [503, 429, 501]) {
    const quick = reply(status);
    const { value } = await outcomeWithin(time, 100, hedged(mock(slow(50, 200), quick))(A));
    assertEquals(value.status, 200);
    assertEquals(quick.released, true);
  }
});

Deno.test("a hedge's 404 or 409 is an answer like any other", async () => {
  using time = fakeTime();
  for (const status of [404, 409]) {
    assertEquals((await outcomeWithin(time, 10, hedged(mock(stall, status))(A))).value.status, status);
  }
});

Deno.test("a 409 to a hedged Idempotency-Key is the answer only when there is no other", async () => {
  using time = fakeTime();
  const run = (...steps) => outcomeWithin(time, 100, hedged(mock(...steps))(A, keyed));
  assertEquals((await run(slow(50, 201), 409)).value.status, 201);
  assertStrictEquals((await run(slow(50, down), 409)).error, down);
  const duplicate = reply(409);
  assertEquals((await run(slow(20, 503), slow(20, duplicate))).value.status, 503);
  assertEquals(duplicate.released, true);
  assertEquals(await (await run(409)).value.text(), "body 409");
});

Deno.test("when every hedged attempt is bad, the last response is the answer and the rest are released", async () => {
  using time = fakeTime();
  const [first, second] = [reply(500), reply(503)];
  const { value } = await outcomeWithin(time, 100, hedged(mock(slow(50, first), second))(A));
  assertEquals(await value.text(), "body 500");
  assertEquals(second.released, true);
});

Deno.test("among hedged losers a response outranks an error, and an error outranks a refusal", async () => {
  using time = fakeTime();
  assertEquals(await (await outcomeWithin(time, 99, hedged(mock(slow(50, down), 503))(A))).value.text(), "body 503");
  const rateLimit = { limit: 1, interval: 1_000, queueTimeout: 80 };
  assertStrictEquals((await outcomeWithin(time, 99, hedged(mock(slow(50, down)), { rateLimit })(A))).error, down);
});

Deno.test("a loser that answers late, or in the same moment, is released", async () => {
  using time = fakeTime();
  const late = reply();
  await outcomeWithin(time, 50, hedged(mock(deaf(50, late), 200))(A));
  assertEquals(late.released, true);

  let open;
  const gate = new Promise((resolve) => open = resolve);
  const both = [reply(), reply()];
  const call = hedged(mock(...both.map((response) => () => gate.then(() => response))))(A);
  await advance(time, 10);
  open();
  assertStrictEquals(await call, both[0]);
  assertEquals(both.map(({ released }) => released), [false, true]);
});

Deno.test("only requests that may be repeated are hedged", async () => {
  using time = fakeTime();
  async function attempts(init, options = {}) {
    const fetch = mock(slow(50, 200));
    await outcomeWithin(time, 100, hedged(fetch, options)(A, init));
    return fetch.calls.length;
  }
  assertEquals(await attempts({ method: "put", body: "x" }), 2);
  assertEquals(await attempts(keyed), 2);
  assertEquals(await attempts({ method: "POST" }), 1);
  assertEquals(await attempts({ method: "POST" }, { retry: { methods: ["POST"] } }), 2);
  assertEquals(await attempts({ method: "PUT", body: new Blob(["x"]).stream(), duplex: "half" }), 1);
});

Deno.test("a round of hedges that all fail is retried, as its Retry-After asks", async () => {
  using time = fakeTime();
  const fetch = mock(slow(20, down), reply(503, { "retry-after": "1" }), 200);
  assertEquals((await outcomeWithin(time, 2_000, hedged(fetch, { retry: {} })(A))).value.status, 200);
  assertEquals(fetch.times, [0, 10, 1_020]);
});

Deno.test("an abort stops every hedged attempt, and releases a response that was waiting", async () => {
  using time = fakeTime();
  const quick = reply(503);
  const fetch = mock(stall, quick);
  const { signal, abort, listeners } = watchedSignal();
  setTimeout(() => abort(down), 30);
  assertEquals(await outcomeWithin(time, 50, hedged(fetch)(A, { signal })), { error: down, at: 30 });
  assertEquals(fetch.calls[0][1].signal.reason, down);
  assertEquals(quick.released, true);
  assertEquals(listeners(), 0);
});

Deno.test("a hedge that waits for a slot is not sent once an attempt has won", async () => {
  using time = fakeTime();
  const fetch = mock(slow(25, 200));
  const { value } = await outcomeWithin(time, 100, hedged(fetch, { limit: { concurrency: 1 } })(A));
  assertEquals(await value.text(), "body 200");
  assertEquals(fetch.times, [0]);
});

Deno.test("a hedge that waits in a guarded fetch further in is not sent once an attempt has won", async () => {
  using time = fakeTime();
  const fetch = mock(slow(25, 200));
  await outcomeWithin(time, 100, hedged(createFetch({ fetch, limit: { concurrency: 1 } }))(A));
  assertEquals(fetch.times, [0]);
});
