// The Worker under test. As in a user's, every guard is made once, at the top level, and all requests share it.

import * as aid from "@aid/async";
import { hof } from "@aid/async/compat/async-await-utils";
import * as kintsugi from "@aid/async/compat/kintsugi";
import * as tools from "@aid/async/compat/promise-tools";
import * as utils from "@aid/async/compat/promises-fn-utils";
import { createFetch } from "@aid/async/http";
import { createRedisGuards } from "@aid/async/redis";
import { env, waitUntil } from "cloudflare:workers";

// With nothing to keep it alive, a request is cut off as its client goes. Cloudflare does that 30 seconds later.
if (env.CUTS_OFF) aid.setWaitUntil(() => {});

// The library waits 35 seconds before it takes a silent request for lost. A fast clock spares the tests that.
const { now } = Date;
if (env.HURRIES) Date.now = () => 10 * now();

function urlOf({ guard, key, ms, body }) {
  return `${env.BACKEND}/work?${new URLSearchParams({ guard, key, ms, body })}`;
}

/** Has the backend answer with the job's key after its `ms`. */
async function work(job, init) {
  const response = await fetch(urlOf(job), { signal: init?.signal });
  const text = await response.text();
  if (!response.ok) throw Object.assign(new Error(text), { status: response.status, headers: response.headers });
  return text;
}

function workOnMany(jobs, init) {
  return work({ ...jobs[0], key: jobs.map(({ key }) => key).join() }, init).then((text) => text.split(","));
}

function fetching(options) {
  const guarded = createFetch(options);
  return Object.assign(async (job, init) => (await guarded(urlOf(job), init)).text(), { inspected: guarded });
}

/** Makes each call a job of two items. */
function mapping(guarded) {
  return Object.assign(async (job, init) => {
    const results = [];
    for await (const result of aid.mapSettled([job, job], guarded, { concurrency: 2, ...init })) results.push(result);
    return results.find(({ status }) => status === "rejected")?.reason ?? results[0].value;
  }, { inspected: guarded });
}

/** Redis by way of HTTP, since a socket cannot be shared by requests. */
function redisCommand(name) {
  return async (script, { keys, arguments: args }) => {
    const body = JSON.stringify([name, script, String(keys.length), ...keys, ...args]);
    const { reply, error } = await (await fetch(`${env.BACKEND}/redis`, { method: "POST", body })).json();
    if (error) throw new Error(error);
    return reply;
  };
}

const client = { eval: redisCommand("EVAL"), evalSha: redisCommand("EVALSHA") };
const shared = createRedisGuards(client, { prefix: env.BACKEND, timeout: 5_000, lease: 2_000, whenDown: "reject" });
const keyFn = (job) => job.key;
const events = [];
const onEvent = ({ type, guard }) => events.push(`${guard} ${type}`);

const GUARDS = {
  cacher: aid.createCacher(work, { keyFn }),
  deduper: aid.createDeduper(work, { keyFn }),
  superseder: aid.createSuperseder(work, { keyFn, signalAt: 1 }),
  debounce: aid.createSuperseder(work, { keyFn, delay: 50, maxWait: 200, signalAt: 1 }),
  retryer: aid.createRetryer(work, { retryDelays: [20] }),
  timekeeper: aid.createTimekeeper(work, { timeout: 20_000, signalAt: 1 }),
  breaker: aid.createBreaker(work),
  "breaker that waits": aid.createBreaker(work, { whenOpen: "wait", minCalls: 1, cooldown: 2_000 }),
  pacer: aid.createPacer(work),
  limiter: aid.createLimiter(work, { concurrency: 8 }),
  "adaptive limiter": aid.createLimiter(work, { concurrency: 8, adaptive: true }),
  "rate limiter": aid.createRateLimiter(work, { limit: 4, interval: 150 }),
  batcher: aid.createBatcher(workOnMany),
  "delayed batcher": aid.createBatcher(workOnMany, { delay: 200 }),
  hedger: aid.createHedger(work, { delay: 50, signalAt: 1 }),
  fallback: aid.createFallback(work, { fallback: () => "fallback" }),
  "nested guards": aid.createCacher(aid.createRetryer(aid.createLimiter(work, { concurrency: 1 })), { keyFn }),
  stack: aid.guard(work, {
    cache: { keyFn },
    dedupe: { keyFn },
    deadline: 30_000,
    retry: {},
    hedge: { delay: 100 },
    breaker: {},
    limit: { concurrency: 2, queueTimeout: 30_000 },
    rateLimit: { limit: 2, interval: 150, queueTimeout: 30_000 },
    timeout: 20_000,
    signalAt: 1,
  }),
  admission: aid.guard(work, { breaker: {}, limit: { concurrency: 4 }, rateLimit: { limit: 6, interval: 150 } }),
  "paced admission": aid.guard(work, {
    breaker: { whenOpen: "wait", minCalls: 1 },
    pace: {},
    limit: { concurrency: 4, adaptive: true },
  }),
  mapSettled: mapping(aid.createLimiter(work, { concurrency: 4 })),
  createFetch: fetching({ limit: { concurrency: 4 }, rateLimit: { limit: 6, interval: 150 }, timeout: 20_000 }),
  "createFetch with dedupe": fetching({ dedupe: true, timeout: 20_000 }),
  "shared cacher": shared.createCacher(work, { name: "c", keyFn, ttl: 60_000 }),
  "shared limiter": shared.createLimiter(work, { name: "l", concurrency: 4 }),
  "shared rate limiter": shared.createRateLimiter(work, { name: "r", limit: 4, interval: 150 }),
  "shared breaker": shared.createBreaker(work, { name: "b" }),
  "shared stack": aid.guard(work, {
    name: "s",
    breaker: { store: shared },
    limit: { concurrency: 4, store: shared },
    rateLimit: { limit: 6, interval: 150, store: shared },
  }),
  throttled: hof.throttled(work, { batchSize: 4, delay: 20 }),
  reuseInFlight: hof.reuseInFlight(work, { createKey: ([job]) => job.key }),
  withPool: kintsugi.withPool(work, { concurrencyCount: 4 }),
  withCache: tools.withCache(work, keyFn, 60_000),
  justOnce: utils.justOnce(work),
  queuingTask: utils.queuingTask((job) => work({ ...job, ms: job.ms / 4 })),

  // These serve one test each.
  refreshing: aid.createCacher(work, { ttl: 50, staleWhileRevalidate: Infinity, onEvent }),
  remembering: aid.createCacher(work, { cacheRejection: true }),
  impatient: aid.createLimiter(work, { concurrency: 1, queueTimeout: 1_000, onEvent }),
  queueless: aid.createLimiter(work, { concurrency: 1, maxQueue: 0 }),
  "slow quota": aid.createRateLimiter(work, { limit: 1, interval: 2_500 }),
  late: aid.createTimekeeper(aid.createLimiter(work, { concurrency: 1 }), { timeout: 200 }),
  promising: aid.createBatcher((jobs) => jobs.map((job) => work(job)), { delay: 500 }),
  napping: aid.createSuperseder((job, init) => {
    // Only the request that started a timer can clear it.
    return new Promise((resolve) => {
      const timer = setTimeout(() => resolve(work(job)), 500);
      init.signal.addEventListener("abort", () => resolve(clearTimeout(timer)));
    });
  }, { signalAt: 1 }),
  async crowd() {
    const limited = aid.createLimiter((n) => n, { concurrency: 1 });
    const calls = [limited(scheduler.wait(10))];
    while (calls.length < 20_000) await calls.push(limited(0));
    return (await Promise.all(calls)).length;
  },
  async gathering() {
    const load = aid.createBatcher((items) => items.map(() => items.length));
    const loadLater = async (turns) => turns === 0 ? load(0) : loadLater(await turns - 1);
    return (await Promise.all([0, 1, 5, 20].map(loadLater))).join();
  },
  async scaling() {
    const guarded = createFetch({ dedupe: true, fetch: (request) => Response.json(request.cf.image.width) });
    const scaled = async (width) => (await guarded(new Request(env.BACKEND, { cf: { image: { width } } }))).json();
    return (await Promise.all([100, 800].map(scaled))).join();
  },
  async putting(job) {
    const url = `${env.BACKEND}/redirect?${new URLSearchParams({ status: job.redirect, location: urlOf(job) })}`;
    const response = await createFetch({ retry: { maxRetries: 1 } })(new Request(url, { method: "PUT", body: "x" }));
    await response.text();
    return `${response.status}, ${response.redirected ? "redirected" : "direct"}`;
  },
  async reusing() {
    const [guarded, body] = [createFetch(), new Uint8Array(3)];
    const responses = ["ada", "bob"].map((name) => {
      new TextEncoder().encodeInto(name, body);
      return guarded(`${env.BACKEND}/echo`, { method: "POST", body });
    });
    return (await Promise.all(responses.map(async (response) => (await response).text()))).join();
  },
  stalling: fetching({ bodyTimeout: 300 }),
  buffering: fetching({ buffer: true, pace: true }),
  warmed: aid.createCacher((job) => job.key),
};

// A Worker may call a guard before its first request, as long as the function does no I/O.
await GUARDS.warmed({ key: "from the top level" });

/** Makes a call that nothing keeps alive. */
function callUnprotected(guarded, args) {
  aid.setWaitUntil(() => {});
  const result = guarded(...args);
  aid.setWaitUntil(waitUntil);
  return result;
}

/** A signal with no timer, unless the job asks for one: a timer would keep workerd from ending the request as hung. */
function signalFor({ abortsAfter }) {
  return abortsAfter ? AbortSignal.timeout(abortsAfter) : new AbortController().signal;
}

export default {
  async fetch(request) {
    const job = await request.json();
    const guarded = GUARDS[job.guard];
    if (job.relays) return guarded.inspected(urlOf(job), { signal: signalFor(job) });
    if (job.inspects) return Response.json({ guards: aid.inspect(guarded.inspected ?? guarded), events });
    if (job.control) return Response.json({ value: await aid[job.control](guarded) });
    const args = job.hasSignal ? [job, { signal: signalFor(job) }] : [job];
    const result = job.cutsOff ? callUnprotected(guarded, args) : guarded(...args);
    return Response.json(await result.then((value) => ({ value }), (error) => ({ error: String(error) })));
  },
};
