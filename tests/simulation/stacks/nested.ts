/** Builds a stack by hand, with a gate between every two guards. */

import * as aid from "../../../mod.ts";
import { Gate } from "./gate.ts";
import { optionsFor } from "./options.ts";
import {
  watchAborts,
  watchBreaker,
  watchConcurrency,
  watchExpiry,
  watchPace,
  watchRate,
  watchTimeLimit,
} from "./watchers.ts";

/** A batcher whose batch function calls `fn` for each item, so that it can stand anywhere in a stack. */
function createBatcherOver(fn, options, world) {
  const asError = (error) => error instanceof Error ? error : new AggregateError([error]);
  const loadOne = async (item, signal) => {
    signal.throwIfAborted();
    return await fn(item, { signal });
  };
  const loadMany = (_fn, _self, [items, { signal }]) => {
    world.check(
      items.length > 0 && items.length <= (options.maxSize ?? Infinity),
      `a batch of ${items.length} was sent`,
    );
    world.check(!options.keyFn || items.every(({ key }) => key === items[0].key), "a batch mixed two keys");
    return Promise.all(items.map((item) => loadOne(item, signal).catch(asError)));
  };
  return aid.createBatcher(new Proxy(fn, { apply: loadMany }), options);
}

const CREATE = {
  fallback: aid.createFallback,
  cache: aid.createCacher,
  dedupe: aid.createDeduper,
  retry: aid.createRetryer,
  hedge: aid.createHedger,
  breaker: aid.createBreaker,
  pace: aid.createPacer,
  limit: aid.createLimiter,
  rateLimit: aid.createRateLimiter,
  timeout: aid.createTimekeeper,
  supersede: aid.createSuperseder,
};

export function buildNested(layers, world, backend, hook) {
  const gates = [new Gate(world)];
  const wrappers = [];
  let fn = gates[0].before(backend(0));

  for (const settings of layers.toReversed()) {
    const { type } = settings;
    const [below] = gates;
    const above = new Gate(world);
    watchAborts(world, above);
    if (type === "limit") watchConcurrency(world, settings, below);
    if (type === "rateLimit") watchRate(world, settings, below);
    if (type === "cache") watchExpiry(world, settings, above, below);
    if (type === "timeout") watchTimeLimit(world, settings.timeout, above);
    const listen = { breaker: watchBreaker, pace: watchPace }[type]?.(world, settings, below);
    const onEvent = (event) => (listen?.(event), hook("onEvent"));

    const options = { ...optionsFor(type, settings, world, hook), onEvent };
    wrappers.push(type === "batch" ? createBatcherOver(fn, options, world) : CREATE[type](fn, options));
    fn = above.before(wrappers.at(-1));
    gates.unshift(above);
  }

  const callerGates = gates.slice(0, -1);
  return {
    endpoints: [fn],
    wrappers,
    callerGates,
    has: (name) => layers.some(({ type }) => type === name),
    // With no signal to tell them, inner guards work on for a caller who has gone.
    isIdle: () => callerGates.every(({ open }) => open.size === 0),
    stopsUnwantedWork: (calls) =>
      calls.every(({ signal }) => signal) && !layers.some((settings) => settings.staleWhileRevalidate),
  };
}
