/** A guarded `fetch` that takes the place of the global one, and is then wrapped again. */

import { assertEquals, assertLess, assertRejects } from "@std/assert";
import { createLimiter } from "../../mod.ts";
import { createFetch } from "../../src/http/mod.ts";
import { after, outcome, replace, spy } from "../support/calls.ts";
import { A, B, mock } from "./support.ts";

const OPTIONS = { retry: { retryDelays: [0] }, dedupe: true, limit: { concurrency: 1 } };

/** Wrappers that pass on something of the call, or that pass it on at once. */
const WRAPPERS = {
  "passes its arguments on": (inner) => (...args) => inner(...args),
  "makes a new Request": (inner) => (input, init) => inner(new Request(input, init)),
  "adds a header": (inner) => (input, init) => inner(input, { ...init, headers: { trace: "1" } }),
  "waits first": (inner) => async (...args) => (await after(1), inner(...args)),
  "waits, and copies init": (inner) => async (input, init) => (await after(1), inner(input, { ...init })),
  "limits it with this library": (inner) => createLimiter(inner, { concurrency: 1 }),
  "guards it again": (inner) => createFetch({ ...OPTIONS, retry: false, fetch: inner }),
  "is another guarded fetch": () => createFetch({ ...OPTIONS, retry: false }),
};

for (const [name, wrap] of Object.entries(WRAPPERS)) {
  Deno.test(`as the global fetch, it works under a wrapper that ${name}`, async () => {
    const network = mock(503, 200);
    using _ = replace(globalThis, "fetch", network);
    const guarded = globalThis.fetch = createFetch(OPTIONS);
    globalThis.fetch = wrap(guarded);
    const init = { headers: { user: "ada" } };
    const responses = await Promise.all([globalThis.fetch(A, init), globalThis.fetch(B, init)]);
    responses.push(await guarded(A, init));
    assertEquals(await Promise.all(responses.map((response) => response.text())), Array(3).fill("body 200"));
    assertEquals(network.calls.length, 4);
  });
}

Deno.test("once a wrapper is known to lead back, attempts no longer go through it", async () => {
  using _ = replace(globalThis, "fetch", mock(200));
  const tracer = globalThis.fetch = spy(createFetch());
  await tracer(A);
  tracer.calls.length = 0;
  await tracer(A);
  assertEquals(tracer.calls.length, 1);
});

const HIDING = {
  "waits, and keeps nothing of the call":
    (inner) => async (input, init) => (await null, inner(new Request(input, init))),
  "rewrites the URL": (inner) => (input) => inner(`${input}x`),
};

for (const [name, wrap] of Object.entries(HIDING)) {
  Deno.test(`under a wrapper that ${name}, calls fail with one clear error, and soon`, async () => {
    const network = mock(200);
    using _ = replace(globalThis, "fetch", network);
    const wrapper = globalThis.fetch = spy(wrap(createFetch({ name: "api" })));
    for (const url of [A, B]) {
      await assertRejects(() => wrapper(url), TypeError, "api: The global fetch calls this guarded fetch");
    }
    // The loop is looked for after 100 unanswered attempts.
    assertLess(wrapper.calls.length, 110);
    assertEquals(network.calls.length, 0);
  });
}

Deno.test("a global fetch that is installed later gets every attempt of a burst, and nothing else", async () => {
  const guarded = createFetch();
  using _ = replace(globalThis, "fetch", mock(200));
  const init = { headers: { user: "ada" }, signal: new AbortController().signal };
  await Promise.all(Array.from({ length: 300 }, () => guarded(A, init)));
  assertEquals(globalThis.fetch.calls.map(([url]) => url), Array(300).fill(A));
});

Deno.test("a global fetch that is slow to answer many calls is not taken for a loop", async () => {
  const guarded = createFetch();
  let open;
  const opened = new Promise((resolve) => open = resolve);
  using _ = replace(globalThis, "fetch", () => opened.then(() => new Response()));
  const calls = [];
  for (let count = 0; count < 150; count++, await null) calls.push(outcome(guarded(A)));
  open();
  assertEquals((await Promise.all(calls)).filter(({ error }) => error), []);
});

Deno.test("a global fetch may use the guarded one for another URL, such as that of a token", async () => {
  const guarded = createFetch({ retry: { retryDelays: [0] } });
  const network = mock(503, 200);
  using _ = replace(globalThis, "fetch", async (url, init) => {
    if (url === A) await guarded(B, init);
    return network(url, init);
  });
  await guarded(A);
  await guarded(A);
  assertEquals(network.calls.map(([url]) => url), [B, B, A, B, A]);
});

Deno.test("what a wrapper does to a request is done once, and a stream that it takes over is still sent", async () => {
  const network = mock(200);
  using _ = replace(globalThis, "fetch", network);
  const enveloping = createFetch();
  globalThis.fetch = (input, init) => enveloping(input, { ...init, body: `[${init.body}]` });
  await globalThis.fetch(A, { method: "POST", body: "pay" });
  assertEquals(network.calls[0][1].body, "[pay]");

  globalThis.fetch = network;
  const copying = createFetch();
  globalThis.fetch = (input, init) => copying(new Request(input, init));
  await globalThis.fetch(A, { method: "POST", body: "pay" });
  assertEquals(await new Request(...network.calls[1]).text(), "pay");
});

Deno.test("a wrapper that has answered a call by itself is still found to be a loop", async () => {
  using _ = replace(globalThis, "fetch", mock(200));
  const guarded = createFetch();
  globalThis.fetch = async (input) => await input === B ? new Response() : guarded(input);
  await guarded(B);
  await assertRejects(() => guarded(A), TypeError, "The global fetch calls this guarded fetch");
});
