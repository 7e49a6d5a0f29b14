import { assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { BreakerOpenError } from "../../mod.ts";
import { createFetch } from "../../src/http/mod.ts";
import { outcome } from "../support/calls.ts";
import { A, mock, stall, until } from "./support.ts";

const stop = new Error("stop");

/** An endless upload. `reasons` lists what it was cancelled with. */
function upload(method, signal?) {
  const reasons = [];
  const body = new ReadableStream({ cancel: (reason) => void reasons.push(reason) });
  return { init: { method, body, duplex: "half", signal }, reasons };
}

const FORMS = [(init) => [A, init], (init) => [new Request(A, init)]];

Deno.test("a call that is aborted already cancels its upload", async () => {
  for (const form of FORMS) {
    for (const method of ["POST", "PUT"]) {
      const { init, reasons } = upload(method, AbortSignal.abort(stop));
      assertStrictEquals((await outcome(createFetch({ fetch: mock(200) })(...form(init)))).error, stop);
      await until(() => reasons.length);
      // Bun tees the body of a `Request`, and a tee lists the reasons of its branches.
      assertStrictEquals(reasons.flat().at(-1), stop);
    }
  }
});

Deno.test("a call that is aborted in a queue cancels its upload", async () => {
  for (const form of FORMS) {
    const controller = new AbortController();
    const { signal } = controller;
    const guarded = createFetch({ fetch: mock(stall), limit: { concurrency: 1 } });
    const { init, reasons } = upload("POST", signal);
    const calls = [guarded(A, { signal }), guarded(...form(init))].map((call) => outcome(call));
    controller.abort(stop);
    await Promise.all(calls);
    await until(() => reasons.length);
  }
});

Deno.test("a refused call cancels the body that it took from a Request, and leaves a stream in init", async () => {
  const guarded = createFetch({ fetch: mock(500), retry: false, breaker: { minCalls: 1, cooldown: 60_000 } });
  await guarded(A);
  const [kept, taken] = [upload("POST"), upload("POST")];
  await assertRejects(() => guarded(A, kept.init), BreakerOpenError);
  await assertRejects(() => guarded(new Request(A, taken.init)), BreakerOpenError);
  await until(() => taken.reasons.length);
  assertEquals(kept.reasons, []);
  assertEquals(kept.init.body.locked, false);
});

Deno.test("a request that the runtime calls malformed is tried once, unlike one that the network fails", async () => {
  const coded = (Kind, code) => Object.assign(new Kind(code), { code });
  const failed = (code) => new TypeError("fetch failed", { cause: coded(Error, code) });
  const cases = [
    [failed("UND_ERR_INVALID_ARG"), 1],
    [failed("UND_ERR_NOT_SUPPORTED"), 1],
    [failed("UND_ERR_REQ_CONTENT_LENGTH_MISMATCH"), 1],
    [coded(TypeError, "ERR_INVALID_ARG_TYPE"), 1],
    [coded(TypeError, "ERR_INVALID_ARG_VALUE"), 1],
    [failed("UND_ERR_SOCKET"), 3],
    [coded(TypeError, "ECONNRESET"), 3],
  ];
  for (const [error, attempts] of cases) {
    const fetch = mock(error);
    assertStrictEquals((await outcome(createFetch({ fetch, retry: { retryDelays: [0] } })(A))).error, error);
    assertEquals(fetch.calls.length, attempts);
  }
});
