/** Random stacks and what happens to them, as plain data. Times are small, so that many things fall together. */

import fc from "fast-check";
import { flag, int, list, maybe, pick, record, union } from "../support/arbitraries.ts";

export const KEYS = 3;
export const SHARED_SIGNALS = 2;

const span = pick(10, 1, 2, 5, 20, 40);
const delay = pick(0, 1, 2, 5, 10, 20);
const signalAt = pick(undefined, 1);
const queue = { maxQueue: pick(undefined, undefined, 0, 1, 3), queueTimeout: pick(undefined, undefined, 0, 5, 20) };

/** The settings of each guard. A flag stands for an option that takes a function. */
const SETTINGS = {
  fallback: { choosy: flag },
  cache: {
    ttl: pick(10, undefined, 0, 2, 40),
    maxEntries: pick(undefined, 1, 2),
    staleWhileRevalidate: pick(0, 0, 5, 40),
    staleIfError: pick(0, 10, 40),
    cacheRejection: flag,
    choosy: flag,
  },
  dedupe: {},
  retry: {
    maxRetries: int(1, 3),
    retryDelays: list(delay, 2, 1),
    budget: pick(undefined, { ratio: 0.5, reserve: 2 }),
    choosy: flag,
  },
  hedge: { delay, maxHedges: int(1, 2), signalAt },
  breaker: {
    minCalls: int(1, 2),
    failureRate: pick(0.5, 0.1, 1),
    window: span,
    cooldown: span,
    probes: int(1, 2),
    consecutive: pick(undefined, undefined, 2),
    whenOpen: pick("reject", "wait"),
    ...queue,
    keyed: flag,
    choosy: flag,
  },
  pace: { maxPause: span, wait: maybe(delay), ...queue, keyed: flag, choosy: flag },
  limit: { concurrency: int(1, 3), adaptive: pick(false, false, true), ...queue, keyed: flag, ranked: flag },
  rateLimit: { limit: int(2, 4), interval: span, ...queue, keyed: flag, weighted: flag },
  timeout: { timeout: fc.oneof(span, delay), signalAt },
  supersede: { signalAt },
  batch: { maxSize: pick(undefined, 1, 2, 3), delay: pick(0, 0, 5), keyed: flag },
};

const key = int(0, KEYS - 1);

const CALL = {
  key: pick(0, 0, 1, 2),
  endpoint: int(0, 1),
  priority: int(0, 2),
  cost: int(0, 2),
  signal: pick("none", "own", "own", 0, 1),
  bare: flag,
};

const action = union({
  call: [14, CALL],
  abortCall: [4, { back: int(0, 3) }],
  abortShared: [1, { signal: int(0, SHARED_SIGNALS - 1) }],
  resetCacher: [1, { key: maybe(key, 3) }],
  resetTags: [1, { tag: int(0, 1) }],
  resetDeduper: [1, { key: maybe(key, 3) }],
  resetBreaker: [1, { key: maybe(key) }],
  control: [2, { name: pick("resume", "pause", "resetLimiter", "squeeze") }],
  setClockBack: [1, { ms: pick(3, 50, 10_000), seen: flag }],
});

/** The places where a guard runs its user's code, which may call back into it. */
const HOOKS = ["onEvent", "work", "abort listener", "keyFn", "predicate"];

/** `timed` is the weight of the lapses that take milliseconds, beside 8 for those within one turn of the event loop. */
function pacedScenario(stack, timed) {
  const lapse = union({
    none: [3, {}],
    microtasks: [5, { count: int(1, 12) }],
    time: [timed, { ms: fc.oneof(delay, span) }],
  });
  // What the backend does with one piece of work. One that hangs ends only when the script is over.
  const behaviour = record({
    lapse,
    hangs: pick(false, false, false, false, false, true),
    result: pick("value", "value", "bad value", "error", "error", "undefined error"),
    obeysSignal: flag,
  });
  return record({
    stack,
    steps: list(record({ action, lapse }), 40, 1),
    behaviours: list(behaviour, 8, 1),
    hooks: fc.subarray(HOOKS),
    reentries: list(maybe(action), 12),
    onEvent: pick("returns", "throws", "rejects"),
    timersRunTogether: flag,
  });
}

/** Half of the scenarios race timers, and half race microtasks. */
function scenario(stack) {
  return fc.oneof(pacedScenario(stack, 16), pacedScenario(stack, 1));
}

function settingsOf(...names) {
  return Object.fromEntries(names.map((name) => [name, maybe(record(SETTINGS[name]))]));
}

/** Up to five guards in any order, outermost first, each made by its own `create` function. */
export const nestedScenario = scenario(
  list(union(Object.fromEntries(Object.entries(SETTINGS).map(([name, fields]) => [name, [1, fields]]))), 5, 1),
);

/** One function under `guard`, or two under one policy. */
export const composedScenario = scenario(record({
  ...settingsOf("fallback", "cache", "dedupe", "retry", "hedge", "breaker", "pace", "limit"),
  rateLimit: maybe(list(record(SETTINGS.rateLimit), 2, 1)),
  deadline: maybe(span),
  timeout: maybe(SETTINGS.timeout.timeout),
  signalAt,
  policy: flag,
}));
