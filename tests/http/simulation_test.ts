import { assert, assertEquals } from "@std/assert";
import { inspect } from "../../mod.ts";
import { createFetch } from "../../src/http/mod.ts";
import { after } from "../support/calls.ts";
import { advance, fakeTime, hasTimer } from "../support/time.ts";
import { A, B, bytes, deaf, slow, streaming, textOf, watchedSignal } from "./support.ts";

/** Makes a function that picks one of its arguments, the same way for the same seed. */
function picker(seed) {
  return (...choices) => {
    seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0;
    return choices[Math.floor(seed / 2 ** 32 * choices.length)];
  };
}

/** Sends overlapping calls through a random stack to a backend whose bodies never end, and checks what is left. */
async function simulate(time, seed) {
  const pick = picker(seed);
  const bodies = [];
  const posts = [];

  function backend(input, init) {
    const { user, id } = init.headers;
    if (init.method === "POST") posts.push(id);
    const status = pick(200, 200, 404, 429, 503, 503, undefined);
    function respond() {
      if (!status) return Promise.reject(new TypeError("down"));
      const response = streaming(status, pick({}, {}, { "retry-after": "0" }, { "retry-after": "99" }));
      response.feed.enqueue(bytes(input + user));
      bodies.push(response);
      return response;
    }
    return pick(slow, deaf)(pick(0, 5, 10, 20, 40), respond)(input, init);
  }

  const guarded = createFetch({
    fetch: backend,
    dedupe: pick(true, false),
    deadline: pick(undefined, 20, 60),
    retry: pick(false, { retryDelays: [5] }, { retryDelays: [0], budget: { ratio: 0.2, reserve: 2 } }),
    hedge: pick(undefined, { delay: 5 }, { delay: 10, maxHedges: 2 }),
    breaker: pick(undefined, { minCalls: 2, cooldown: 10 }),
    limit: pick(undefined, { concurrency: 2, maxQueue: 2 }, { concurrency: 1, queueTimeout: 10 }),
    rateLimit: pick(undefined, { limit: 3, interval: 20, maxQueue: 2 }),
    timeout: pick(undefined, 10, 20),
  });

  const signals = [watchedSignal(), watchedSignal()];
  setTimeout(() => signals[0].abort(new Error("left")), pick(0, 5, 10, 20, 30));

  let settled = 0;
  const calls = Array.from({ length: 10 }, async (_, id) => {
    await after(pick(0, 0, 5, 10));
    const [url, user, method] = [pick(A, A, B), pick("ada", "ada", "bob"), pick("GET", "GET", "GET", "POST")];
    const headers = method === "POST" ? { user, id: `${id}` } : { user };
    try {
      const response = await guarded(url, { method, headers, signal: pick(undefined, ...signals)?.signal });
      await after(pick(0, 10));
      const reader = response.body.getReader();
      assertEquals(textOf((await reader.read()).value), url + user);
      await reader.cancel();
    } catch (error) {
      if (!error.code && !["down", "left"].includes(error.message)) return error;
    } finally {
      settled++;
    }
  });

  await advance(time, 5_000);
  const note = `seed ${seed}`;
  assertEquals(settled, calls.length, note);
  assertEquals((await Promise.all(calls)).filter(Boolean), [], note);
  assert(bodies.every(({ released }) => released), note);
  assertEquals(new Set(posts).size, posts.length, note);
  assertEquals(signals.map(({ listeners }) => listeners()), [0, 0], note);
  assertEquals(hasTimer(time), false, note);
  assert(inspect(guarded).every(({ size, running, queued }) => !size && !running && !queued), note);
}

Deno.test("in any stack, each caller reads its own answer, no POST repeats, and nothing is left open", async () => {
  using time = fakeTime();
  for (let seed = 1; seed <= 40; seed++) await simulate(time, Math.imul(seed, 0x9e3779b1));
});
